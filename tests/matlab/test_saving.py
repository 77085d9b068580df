"""Writing problems and results."""

import copy
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import loadmat

from gkypsdp import (
    GkypsdpWarning,
    InputError,
    Struct,
    gkypsdp_solver,
    load_problem,
    save_problem,
    save_result,
)
from gkypsdp.matlab.destination import replacing
from gkypsdp.problem.reading import canonical
from tests.matlab.samples import (
    MIXED_SCRIPT,
    assert_same,
    mixed_problem,
    norm_problem,
    random_problem,
)
from tests.matlab.writers import needs_octave, octave

SOL, INFO = Struct(x=np.ones(2)), Struct(iters=3)


@pytest.mark.parametrize("seed", range(60))
def test_save_then_load_returns_the_problem(tmp_path, seed):
    prob = random_problem(seed)
    before = copy.deepcopy(prob)
    save_problem(tmp_path / "p.mat", prob)
    loaded, opt = load_problem(tmp_path / "p.mat")
    assert_same(loaded, canonical(before))
    assert [sp.issparse(M) for M in loaded.M] == [sp.issparse(M) for M in prob.M]
    assert opt == {}
    assert_same(prob, before)


def test_a_problem_without_constraints_is_kept(tmp_path):
    prob = Struct(w=[1, 2], A=[], B=[], Phi=[], N=[], M=[], lb=0)
    save_problem(tmp_path / "p.mat", prob)
    assert_same(load_problem(tmp_path / "p.mat")[0], canonical(prob))


def test_options_are_kept_except_an_executor(tmp_path):
    opt = {"method": "lmi", "maxiters": 9, "verbose": False, "feasx": np.arange(3), "feastol": 1e-7}
    with ThreadPoolExecutor(1) as pool, pytest.warns(GkypsdpWarning, match="executor"):
        save_problem(str(tmp_path / "p.mat"), mixed_problem(), opt | {"executor": pool})
    assert_same(load_problem(tmp_path / "p.mat")[1], opt)


def test_results_take_matlabs_shapes(tmp_path):
    sol = Struct(x=np.ones(3), z=[np.ones(2), np.ones(2), np.zeros(0)], P=[np.eye(2) * 1j, None])
    sol.certificate = Struct(ray=np.ones(2), vectors=[[np.ones(3)]], unused=None, none=[])
    info = Struct(iters=4, pfeas=np.ones(5), violation=[0.5, np.nan], status="optimal")
    save_result(tmp_path / "r.mat", sol, info)
    read = loadmat(tmp_path / "r.mat", struct_as_record=False)
    sol, info = read["sol"].item(), read["info"].item()
    assert sol.x.shape == (3, 1)
    assert sol.z.shape == (1, 3) and [z.shape for z in sol.z.flat] == [(2, 1), (2, 1), (0, 1)]
    assert_same(list(sol.P.flat), [np.eye(2) * 1j, np.zeros((0, 0))])
    assert sol.certificate.item().vectors[0, 0][0, 0].shape == (3, 1)
    assert info.iters.dtype == float and info.pfeas.shape == (1, 5)
    assert_same(info.violation, np.array([[0.5, np.nan]]))
    assert info.status == "optimal"


@needs_octave
def test_octave_opens_what_is_saved(tmp_path):
    sol, info = gkypsdp_solver(mixed_problem(), {"verbose": False})
    save_result(tmp_path / "result.mat", sol, info)
    save_problem(tmp_path / "problem.mat", mixed_problem(), {"method": "lmi"})
    script = f"""
        result = load('result.mat');
        assert(sort(fieldnames(result)), {{'info'; 'sol'}});
        assert(result.sol.x, {sol.x.tolist()}');
        assert(size(result.sol.z), [1, 3]);
        assert(size(result.info.relgap), [1, result.info.iters + 1]);
        assert(result.info.status, 'optimal');
        saved = load('problem.mat');
        assert(saved.opt.method, 'lmi');
        assert(saved.prob.L, 3);
        assert(saved.prob.M, prob.M);
        assert(saved.prob.A, prob.A);
        assert(saved.prob.N{{1}}, full(prob.N{{1}}));
        disp('opened');
    """
    assert "opened" in octave(MIXED_SCRIPT + script, tmp_path)


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda path: save_problem(path, {"w": 1}), "prob.A is missing"),
        (lambda path: save_problem(path, norm_problem(), {"sample": 9}), "opt.sample is 9"),
        (lambda path: save_problem(norm_problem(), path), "file name, given first"),
        (lambda path: save_result(path, (SOL, INFO), None), "sol is of type tuple"),
        (lambda path: save_result(path, SOL | {"a b": 1}, INFO), "field 'a b'"),
        (lambda path: save_result(path, SOL | {"f": print}, INFO), "sol.f holds"),
        (lambda path: save_result(path.parent, SOL, INFO), "is a folder"),
        (lambda path: save_result(path.parent / "no" / "r.mat", SOL, INFO), "does not exist"),
    ],
)
def test_a_refused_save_changes_nothing(tmp_path, save, message):
    path = tmp_path / "old.mat"
    path.write_text("old")
    with pytest.raises(InputError, match=message):
        save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_result_never_replaces_a_problem(tmp_path):
    save_problem(tmp_path / "p.mat", norm_problem())
    with pytest.raises(InputError, match="holds a problem"):
        save_result(tmp_path / "p.mat", SOL, INFO)
    assert load_problem(tmp_path / "p.mat")[0].L == 1


@pytest.mark.parametrize(
    ("fault", "seen"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError(28, "full"), InputError)]
)
def test_a_write_that_stops_half_way_leaves_the_old_file(tmp_path, fault, seen):
    path = tmp_path / "old.mat"
    path.write_text("old")
    with pytest.raises(seen), replacing(path) as draft:
        draft.write_text("half")
        raise fault
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_replacing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target.mat", tmp_path / "link.mat"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    save_result(link, SOL, INFO)
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o640
    assert "sol" in loadmat(target)
