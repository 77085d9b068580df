"""gkypsdp_solver.m, run by Octave."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gkypsdp
from gkypsdp import InputError, gkypsdp_solver
from gkypsdp.matlab.location import FOLDER
from tests.matlab.samples import MIXED_SCRIPT, mixed_problem, mixed_solution
from tests.matlab.writers import needs_octave, octave

pytestmark = [needs_octave, pytest.mark.skipif(os.name != "posix", reason="uses POSIX paths")]

AWKWARD = """it's "a" $(touch injected) `touch injected` [é] %s;&"""
CHECK_X = f"assert(sol.x, {mixed_solution().tolist()}', 2e-5);"


@pytest.fixture
def run(tmp_path):
    """Runs a script after `MIXED_SCRIPT`, and checks that the wrapper leaves no trace."""
    work, temporary = tmp_path / "work", tmp_path / AWKWARD
    work.mkdir()
    temporary.mkdir()
    (work / "numpy.py").write_text("raise ImportError('the current folder is on the path')")

    def run_script(script, folder=FOLDER, python=sys.executable, **environment):
        script = f"addpath(getenv('WRAPPER'));{MIXED_SCRIPT}{script}"
        environment |= {"WRAPPER": folder, "TMPDIR": temporary, "GKYPSDP_PYTHON": python}
        output = octave(script, work, **environment)
        assert not list(temporary.iterdir())
        assert sorted(path.name for path in work.iterdir()) == ["numpy.py", "script_under_test.m"]
        return output

    return run_script


def test_outputs_have_the_matlab_packages_shapes(run):
    output = run(f"""
        table = evalc('[sol, info] = gkypsdp_solver(prob);');
        {CHECK_X}
        assert(sol.Pobj, prob.w * sol.x, 1e-12);
        assert(sol.Dobj, sol.Pobj, 1e-4);
        assert(iscell(sol.z) && numel(sol.z) == 3 && all(cellfun(@iscolumn, sol.z)));
        for name = {{'pfeas', 'dfeas', 'absgap', 'relgap'}}
            assert(size(info.(name{{1}})), [1, info.iters + 1]);
        end
        assert(isa(info.iters, 'double') && isscalar(info.ptime) && isscalar(info.stime));
        assert(info.status, 'optimal');
        assert(numel(strfind(table, newline())) > info.iters + 1);
        assert(isempty(getenv('GKYPSDP_CALL_FOLDER')));
        assert(vec([1 2; 3 4], 2), [1 3 2 4]);
        disp(table);
    """)
    assert "#ITERS" in output and "warning" not in output


def test_one_output_with_options_and_other_types(run):
    output = run(f"""
        prob.w = int8(prob.w);
        prob.B{{1}} = sparse([false; true]);
        prob.A{{2}} = single(-1);
        prob.note = {{@sin, containers.Map(), ['ab'; 'cd'], struct('a', {{1, 2}})}};
        sol = gkypsdp_solver(prob, struct('verbose', false, 'method', 'lmi', 'feasx', [1 1 1]));
        {CHECK_X}
        [message, id] = lastwarn();
        assert(id, 'gkypsdp:warning');
    """)
    assert "#ITERS" not in output and "prob.note is not a known field" in output


def test_a_python_error_becomes_an_error_with_the_same_message(run):
    word = "100%s \\n $(touch injected) é"
    messages = []
    for prob, opt in [(mixed_problem() | {"w": [1, 2]}, None), (mixed_problem(), {"method": word})]:
        with pytest.raises(InputError) as caught:
            gkypsdp_solver(prob, opt)
        messages.append(f"gkypsdp:input <{caught.value}>")
    output = run(f"""
        calls = {{{{setfield(prob, 'w', [1 2])}}, {{prob, struct('method', '{word}')}}}};
        for k = 1:2
            try
                gkypsdp_solver(calls{{k}}{{:}});
            catch failure
                fprintf('%s <%s>\\n', failure.identifier, failure.message);
            end
        end
    """)
    assert output.splitlines() == messages


def test_every_call_repeats_its_warning(run):
    output = run("prob.note = 1; for k = 1:2, gkypsdp_solver(prob); end")
    assert output.count("prob.note is not a known field") == 2


def test_the_users_defaults_for_save_neither_matter_nor_change(run):
    run("""
        prob.A{2} = -1 / 3;  % which single precision would round
        exact = gkypsdp_solver(prob);
        for option = {'-zip', '-float-binary', '-float-hdf5', '-ascii', '-append'}
            save_default_options(option{1});
            assert(gkypsdp_solver(prob).x, exact.x, 1e-12);
            assert(save_default_options(), option{1});
        end
    """)


def test_a_lone_copy_of_the_file_works(run, tmp_path):
    shutil.copy(FOLDER / "gkypsdp_solver.m", tmp_path)
    assert "#ITERS" in run(f"sol = gkypsdp_solver(prob); {CHECK_X}", tmp_path)


def test_on_windows_the_command_survives_the_quotes_that_cmd_strips(run, tmp_path):
    shutil.copy(FOLDER / "gkypsdp_solver.m", tmp_path)
    (tmp_path / "private").mkdir()
    for name, body in {"ispc": "out = true", "popen": "error('<%s>', command)"}.items():
        code = f"function out = {name}(command, mode)\n{body};\nend\n"
        (tmp_path / "private" / f"{name}.m").write_text(code)
    output = run("try, gkypsdp_solver(prob); catch e, disp(e.message); end", tmp_path)
    assert '<""%GKYPSDP_CALL_PYTHON%" -P -m gkypsdp.matlab.bridge 2>&1">' in output


def test_a_struct_array_is_named(run):
    output = run("try, gkypsdp_solver(struct('A', {-1, -2})); catch e, disp(e.message); end")
    assert "prob is a struct array" in output
    assert "double braces" in output


def test_an_object_is_named_by_its_class_unless_its_field_is_ignored(run):
    output = run(f"""
        prob.plot = @plot; sol = gkypsdp_solver(prob); {CHECK_X}
        prob.A{{2}} = @sin;
        try, gkypsdp_solver(prob); catch e, disp(e.message); end
    """)
    assert "prob.A{2} is of class function_handle; expected numbers" in output


def test_a_python_that_does_not_run_is_named(run, tmp_path):
    script = "try, gkypsdp_solver(prob); catch failure, disp(failure.message); end"
    output = run(script, python=tmp_path / "absent")
    assert f"{tmp_path / 'absent'} gave no answer" in output and "GKYPSDP_PYTHON" in output


def copy_of_the_package(parent):
    ignored = shutil.ignore_patterns("python.txt")
    return shutil.copytree(Path(gkypsdp.__file__).parent, parent / "gkypsdp", ignore=ignored)


def test_the_python_of_an_environment_is_found_from_the_folder(run, tmp_path):
    prefix = tmp_path / f"env {AWKWARD}"
    package = copy_of_the_package(prefix / "lib" / "python3.99" / "site-packages")
    python = prefix / "bin" / "python3.99"
    python.parent.mkdir()
    python.write_text(f'#!/bin/sh\necho found it\nexec {shlex.quote(sys.executable)} "$@"\n')
    python.chmod(0o755)
    assert "found it" in run(f"sol = gkypsdp_solver(prob); {CHECK_X}", package / "matlab", "")


def test_matlab_path_prepares_a_checkout(run, tmp_path):
    checkout = tmp_path / f"checkout {AWKWARD}"
    package = copy_of_the_package(checkout)
    command = [sys.executable, "-m", "gkypsdp", "matlab-path"]
    folder = subprocess.check_output(command, cwd=checkout, text=True).removesuffix("\n")
    assert Path(folder) == package / "matlab"
    assert "#ITERS" in run(f"sol = gkypsdp_solver(prob); {CHECK_X}", folder, "", PATH=os.defpath)
