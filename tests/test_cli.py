"""The command line."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import gkypsdp
from gkypsdp import Struct, save_problem
from gkypsdp.cli import main
from gkypsdp.problem.options import READERS
from tests.matlab.samples import assert_same, mixed_problem, mixed_solution, norm_problem
from tests.matlab.writers import write_v7


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_problem("p.mat", mixed_problem())
    return tmp_path


@pytest.fixture
def solve(capsys):
    def run(*arguments):
        return main(["solve", *arguments]), *capsys.readouterr()

    return run


@pytest.fixture
def options_seen(monkeypatch):
    """The opt of each call of the solver, which still solves."""
    seen, solver = [], gkypsdp.gkypsdp_solver

    def spy(prob, opt):
        seen.append(opt)
        return solver(prob, opt)

    monkeypatch.setattr(gkypsdp, "gkypsdp_solver", spy)
    return seen


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_solving_prints_the_table_and_writes_sol_and_info(solve):
    code, out, err = solve("p.mat", "-o", "r.mat")
    assert (code, err) == (0, "") and "#ITERS" in out and "status: optimal" in out
    result = loadmat("r.mat", simplify_cells=True)
    assert [name for name in result if not name.startswith("__")] == ["sol", "info"]
    np.testing.assert_allclose(result["sol"]["x"], mixed_solution(), atol=2e-5)
    assert solve("p.mat", "-o", "r.mat")[0] == 0  # an old result may be replaced


def test_without_an_output_x_is_printed(solve):
    code, out, _ = solve("p.mat", "-q")
    status, _, x = out.splitlines()
    assert (code, status) == (0, "status: optimal")
    np.testing.assert_allclose(np.array(x.split()[1:], float), mixed_solution(), atol=2e-5)


def test_json_is_all_that_stdout_holds(solve):
    save_problem("p.mat", mixed_problem(), {"verbose": True})
    for flags, table in (([], False), (["--verbose"], True)):
        code, out, err = solve("p.mat", "--json", *flags)
        result = strict_json(out)
        assert (code, "#ITERS" in err) == (0, table)
        np.testing.assert_allclose(result["sol"]["x"], mixed_solution(), atol=2e-5)
        assert len(result["info"]["relgap"]) == result["info"]["iters"] + 1


def test_json_spells_complex_and_infinite_numbers(solve, monkeypatch):
    sol = Struct(P=[np.array([[1 + 2j]]), None], Pobj=np.inf, x=np.array([np.nan, 1]))
    monkeypatch.setattr(gkypsdp, "gkypsdp_solver", lambda *_: (sol, Struct(status="infeasible")))
    expected = {"P": [{"real": [[1]], "imag": [[2]]}, None], "Pobj": None, "x": [None, 1]}
    assert strict_json(solve("p.mat", "--json")[1])["sol"] == expected


def test_an_unfinished_solve_exits_with_1_and_still_writes(solve):
    code, _, err = solve("p.mat", "--maxiters", "1", "-o", "r.mat")
    assert code == 1 and err.startswith("gkypsdp: warning: ")
    assert loadmat("r.mat", simplify_cells=True)["info"]["status"] == "user_limit"


def test_an_infeasible_problem_exits_with_1(solve):
    save_problem("p.mat", norm_problem() | {"ub": 3})
    code, out, _ = solve("p.mat", "--json", "-o", "r.mat")
    assert code == 1 and strict_json(out)["info"]["status"] == "infeasible"
    assert loadmat("r.mat", simplify_cells=True)["info"]["status"] == "infeasible"


def test_flags_override_the_files_opt(solve, options_seen):
    saved = {"maxiters": 1, "reltol": 1e-5, "pfeastol": 1e-3, "IPMsolver": 2, "verbose": False}
    save_problem("p.mat", mixed_problem(), saved)
    flags = ["--maxiters", "60", "--feastol=1e-7", "--method", "sampled", "--feasx=-1,2,3"]
    assert solve("p.mat", *flags)[0] == 0
    expected = {"maxiters": 60, "reltol": 1e-5, "feastol": 1e-7, "method": "sampled"}
    assert_same(options_seen[0], expected | {"verbose": 0, "feasx": np.array([-1, 2, 3])})


def test_every_option_has_a_flag(capsys):
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    text = capsys.readouterr().out
    assert [name for name in READERS if f"--{name}" not in text] == ["executor"]


def test_var_chooses_among_problems(solve):
    write_v7("two.mat", {"first": mixed_problem(), "second": norm_problem()})
    assert "--var" in solve("two.mat")[2]
    code, out, _ = solve("two.mat", "--var", "second", "--json")
    assert code == 0 and strict_json(out)["sol"]["x"] == [pytest.approx(4, abs=1e-5)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "required: problem"),
        (["absent.mat"], "absent.mat cannot be opened"),
        (["p.mat", "--tolerance", "1"], "unrecognized arguments: --tolerance"),
        (["p.mat", "--ipmsolver", "4"], "--IPMsolver is 4"),
        (["p.mat", "--reltol", "small"], "--reltol holds text"),
        (["p.mat", "--method", "best"], "--method is 'best'"),
        (["p.mat", "--feasx", "1,2"], "feasx has 2 entries"),
        (["p.mat", "--max-bytes", "100"], "size limit"),
        (["p.mat", "-o", "./p.mat"], "would overwrite the input"),
        (["p.mat", "-o", "absent/r.mat"], "folder does not exist"),
        (["p.mat", "-o", "."], "is a folder"),
        (["p.mat", "-o", "r.png", "--plot", "r.png"], "would overwrite the file of --output"),
        (["p.mat", "--plot", "figure.doc"], "no picture format"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(solve, folder, arguments, cause):
    before = (folder / "p.mat").read_bytes()
    code, out, err = solve(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("gkypsdp: error: ") and cause in err
    assert os.listdir() == ["p.mat"] and (folder / "p.mat").read_bytes() == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_the_input_is_safe_under_another_name(solve, link):
    link("p.mat", "alias.mat")
    assert solve("p.mat", "-o", "alias.mat")[0] == 2
    assert os.path.samefile("p.mat", "alias.mat")


def test_plot_writes_a_picture(solve, folder):
    assert solve("p.mat", "--plot", "margins.png")[0] == 0
    assert (folder / "margins.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(os.listdir()) == ["margins.png", "p.mat"]


def test_plot_without_matplotlib_is_refused_before_solving(solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    code, out, err = solve("p.mat", "--plot", "margins.png")
    assert (code, out) == (2, "") and "pip install matplotlib" in err


def test_python_m_gkypsdp_is_the_same_command():
    def run(*arguments):
        command = [sys.executable, "-m", "gkypsdp", *arguments]
        return subprocess.run(command, capture_output=True, text=True)

    version, unfinished = run("--version"), run("solve", "p.mat", "--maxiters", "1")
    assert (version.returncode, version.stdout) == (0, f"gkypsdp {gkypsdp.__version__}\n")
    assert unfinished.returncode == 1 and "status: user_limit" in unfinished.stdout
