"""Finding and reading the problem in files of every format."""

import codecs

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

from gkypsdp import GkypsdpWarning, InputError, gkypsdp_solver, load_problem
from gkypsdp.problem.reading import canonical
from tests.matlab.samples import (
    MIXED_SCRIPT,
    assert_same,
    mixed_problem,
    mixed_solution,
    norm_problem,
    random_problem,
)
from tests.matlab.writers import NORM_TEXT, WRITERS, mark, needs_octave, octave, write_v73


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    """Saves variables in one of the formats, and returns the path."""

    def save(**variables):
        WRITERS[request.param](tmp_path / "saved.mat", variables)
        return tmp_path / "saved.mat"

    return save


@pytest.fixture(scope="module")
def solution_in_memory():
    sol, _ = gkypsdp_solver(mixed_problem(), {"verbose": False})
    np.testing.assert_allclose(sol.x, mixed_solution(), atol=2e-5)
    return sol.x


def assert_is_the_mixed_problem(path, solution):
    prob, opt = load_problem(path)
    assert_same(prob, canonical(mixed_problem()))
    assert sp.issparse(prob.M[0])
    np.testing.assert_allclose(gkypsdp_solver(prob, opt)[0].x, solution, atol=1e-9)


def test_a_saved_problem_has_the_solution_it_has_in_memory(saved, solution_in_memory):
    assert_is_the_mixed_problem(saved(prob=mixed_problem()), solution_in_memory)


@pytest.fixture(scope="module")
def saved_by_octave(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave")
    script = """
        pkg load control
        G = ss(-1, 1, 1, 0); H = tf(1, [1 1]); A = magic(3); opt.maxiters = 40;
        initials = ['ab'; 'cd'];
        save -v6 v6.mat A G initials opt prob H
        save -v7 v7.mat
        save('-v7', 'fields.mat', '-struct', 'prob')
        save('fields.txt', '-struct', 'prob')
        k = 2; f = @(x) x + k; g = @strtrim; nested = {f, struct('g', g)};
        decoy = sprintf('\\n# name: prob\\n# type: scalar\\n1\\n'); names = ['ab'; 'cd'];
        save workspace.txt
        opt.maxiters = 7;
        save -v7 -append appended.mat prob opt
        opt.maxiters = 8;
        save -v7 -append appended.mat opt
    """
    octave(MIXED_SCRIPT + script, folder)
    return folder


@needs_octave
@pytest.mark.parametrize("name", ["v6.mat", "v7.mat", "workspace.txt", "fields.mat", "fields.txt"])
def test_files_saved_by_octave(saved_by_octave, name, solution_in_memory):
    assert_is_the_mixed_problem(saved_by_octave / name, solution_in_memory)
    assert load_problem(saved_by_octave / name)[1] == ({} if "fields" in name else {"maxiters": 40})


@needs_octave
def test_the_later_of_two_variables_counts(saved_by_octave):
    assert load_problem(saved_by_octave / "appended.mat")[1] == {"maxiters": 8}


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_keep_their_shapes_and_numbers(saved, seed):
    prob = random_problem(seed)
    assert_same(load_problem(saved(prob=prob))[0], canonical(prob))


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: codecs.BOM_UTF8 + text.partition("\n")[2].replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("#", "%").encode(),
        lambda text: text.replace("\n", " \n").encode(),
        lambda text: ("# r\xe9glage\n" + text).encode("latin-1"),
    ],
    ids=["lf", "crlf", "cr", "bom", "bom-crlf", "utf-16", "percent", "spaces", "latin-1"],
)
def test_octave_text_as_editors_leave_it(tmp_path, encode):
    (tmp_path / "text.mat").write_bytes(encode(NORM_TEXT))
    prob, opt = load_problem(tmp_path / "text.mat")
    assert_same(prob, canonical(norm_problem()))
    assert opt == {"method": "sampled", "maxiters": 25}


def test_prob_is_preferred_to_other_structs_and_loose_fields(saved):
    path = saved(other=norm_problem(), prob=mixed_problem(), **norm_problem())
    assert load_problem(path)[0].L == 3
    assert load_problem(path, var="other")[0].L == 1


def test_the_only_struct_that_fits_is_taken(saved):
    path = saved(prob=0.5, plant={"A": 1.0, "B": 2.0}, mine=mixed_problem(), **norm_problem())
    assert load_problem(path)[0].L == 3


def test_loose_fields_are_gathered(saved):
    prob, opt = load_problem(saved(**mixed_problem(), unrelated="text", opt={"reltol": 1e-3}))
    assert_same(prob, canonical(mixed_problem()))
    assert opt == {"reltol": 1e-3}


def test_options_come_as_python_would_write_them(saved):
    given = {"method": "lmi", "feasx": np.array([[1.0], [2.0], [3.0]]), "verbose": False}
    _, opt = load_problem(saved(prob=mixed_problem(), opt=given))
    assert_same(opt, {"method": "lmi", "feasx": np.array([1, 2, 3]), "verbose": 0})


def test_an_opt_that_is_no_struct_is_ignored(saved):
    assert load_problem(saved(prob=norm_problem(), opt=None))[1] == {}
    with pytest.warns(GkypsdpWarning, match="opt .* is not a struct"):
        assert load_problem(saved(prob=norm_problem(), opt=3.5))[1] == {}


def without(name):
    return {field: value for field, value in norm_problem().items() if field != name}


@pytest.mark.parametrize(
    ("variables", "var", "message"),
    [
        ({"a": norm_problem(), "b": norm_problem()}, None, r"several problems \(a, b\).*--var"),
        ({"a": norm_problem()}, "b", "no variable 'b'; it holds a"),
        ({"a": 1.0}, "a", "a in .* is not a single struct"),
        ({"prob": without("M"), "old": norm_problem()}, None, "prob.M is missing"),
        ({"mine": without("Phi")}, None, "the struct mine lacks Phi"),
        (without("w"), None, "the workspace lacks w"),
        ({"prob": norm_problem() | {"M": [np.ones((2, 2, 2))]}}, None, "expected the columns vec"),
        ({"prob": 1.0}, None, "prob is not a single struct"),
        ({"x": 1.0, "y": 2.0}, None, r"no problem: it has x, y.*save\("),
        ({"prob": norm_problem() | {"B": [np.ones((2, 1))]}}, None, r"prob.B\{1\}\) has 2 rows"),
    ],
)
def test_what_is_wrong_with_a_workspace_is_named(saved, variables, var, message):
    with pytest.raises(InputError, match=message):
        load_problem(saved(**variables), var)


def test_v73_objects_are_ignored_unless_they_are_data(tmp_path):
    path = tmp_path / "objects.mat"
    write_v73(path, {"prob": norm_problem()})
    with h5py.File(path, "r+") as file:
        file.create_group("#subsystem#")
        mark(file.create_group("f"), "function_handle", MATLAB_object_decode=1)
        mark(file.create_dataset("G", data=np.ones((6, 1), np.uint32)), "ss")
    assert_same(load_problem(path)[0], canonical(norm_problem()))
    with h5py.File(path, "r+") as file:
        file["prob/A"][0, 0] = file["G"].ref
    with pytest.raises(InputError, match=r"prob.A\{1\} is a ss object"):
        load_problem(path)
