"""The contract of gkypsdp_solver: outputs, side effects, breakdowns and false claims."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cvxopt import solvers
from threadpoolctl import threadpool_info, threadpool_limits

import gkypsdp
from examples.random_problems import random_problem as guide_problem
from gkypsdp import InputError, Struct, gkypsdp_solver
from gkypsdp.conic.kkt import Kkt
from gkypsdp.threads import one_blas_thread
from tests.problems import (
    axis,
    gain_problem,
    optimum,
    random_problem,
    random_system,
    solve,
    swept_gain,
)


@pytest.mark.parametrize("IPMsolver", [1, 2, 3])
def test_outputs_and_the_table(IPMsolver, capsys):
    system = random_system(1)
    peak, frequency = swept_gain(system, axis, 0, 10)
    sol, info = gkypsdp_solver(gain_problem(system), {"IPMsolver": IPMsolver})
    header, *rows, closing = capsys.readouterr().out.splitlines()
    assert " ".join(header.split()) == (
        "#ITERS PRIMAL INF. DUAL INF. PRIMAL OBJ. DUAL OBJ. REL. GAP ABS. GAP CPU TIME"
    )
    assert [int(row.split()[0]) for row in rows] == list(range(info.iters + 1))
    assert closing == info.message
    assert isinstance(sol, Struct)
    assert (sol.x.shape, len(sol.z), sol.z[0].ndim) == ((1,), 1, 1)
    assert [sol.x[0], sol.Pobj, sol.Dobj] == pytest.approx([peak] * 3, rel=2e-6)
    assert info.method == ("sampled" if IPMsolver == 1 else "lmi")
    assert abs(info.violation[0]) <= 1e-6
    assert info.worst_frequency[0] == pytest.approx(frequency, abs=1e-4)
    for history in (info.pfeas, info.dfeas, info.relgap):
        assert len(history) == len(info.absgap) == info.iters + 1
        assert history[-1] <= 1e-6
    assert info.relgap[0] > 1e-6
    assert pickle.loads(pickle.dumps(info)).status == "optimal"


def test_tolerances_are_honoured():
    system = random_system(1)
    peak, _ = swept_gain(system, axis, 0, 10)
    counts = []
    for opt, accuracy in (({"abstol": 0.1 * peak}, 0.1), ({}, 1e-6), ({"reltol": 1e-9}, 1e-9)):
        sol, info = solve(gain_problem(system), feastol=accuracy, **opt)
        assert (info.status, sol.Pobj) == ("optimal", pytest.approx(peak, rel=accuracy))
        counts.append(info.iters)
    assert counts[0] < counts[1] < counts[2]


def test_nothing_outside_the_call_changes(capsys):
    prob, opt = random_problem(0, m=2, band=(0.1, 2)), {"verbose": False, "feasx": np.ones(3)}
    before = copy.deepcopy((prob, opt, solvers.options, np.geterr()))
    with threadpool_limits(2):
        threads = {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}
        gkypsdp_solver(prob, opt)
        assert threads.items() <= {(p["filepath"], p["num_threads"]) for p in threadpool_info()}
    np.testing.assert_equal((prob, opt, solvers.options, np.geterr()), before)
    assert capsys.readouterr() == ("", "")


def test_solves_in_threads_equal_solves_in_turn():
    probs = [random_problem(seed, n=10, m=1 + seed % 2, band=(0.2, 2)) for seed in range(6)]
    probs.append(guide_problem(90))
    in_turn = [solve(prob)[0].x for prob in probs]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal([sol.x for sol, _ in pool.map(solve, probs)], in_turn)


def test_what_is_reused_never_outlives_a_change(monkeypatch):
    prob, reuse, quiet = random_problem(0, n=20), {}, {"verbose": False}
    gkypsdp_solver(prob, quiet, reuse=reuse)
    other = prob | {"w": prob["w"] * [1, 1.2, 1]}
    expected = optimum(other)
    with monkeypatch.context() as patch:
        patch.delattr("gkypsdp.frequency.resolvent.Schur")
        assert gkypsdp_solver(other, quiet, reuse=reuse)[0].Pobj == expected
    other["A"][0] -= 0.01 * np.eye(20)
    assert gkypsdp_solver(other, quiet, reuse=reuse)[0].Pobj == optimum(other) != expected
    assert len(reuse["plants"]) == 1


def failing_at(step, error, monkeypatch):
    factor = Kkt.factor

    def failing(self, W):
        self.calls = getattr(self, "calls", 0) + 1
        if self.calls == step:
            raise error
        factor(self, W)

    monkeypatch.setattr(Kkt, "factor", failing)


def test_ctrl_c_passes_through_and_frees_the_threads(monkeypatch):
    failing_at(2, KeyboardInterrupt(), monkeypatch)
    with threadpool_limits(2):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            solve(random_problem(0))
        assert threadpool_info() == before


def test_without_clarabel_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    with pytest.raises(InputError, match="pip install clarabel"):
        solve(random_problem(0), IPMsolver=3)


def test_every_public_name_loads():
    assert all(getattr(gkypsdp, name) for name in gkypsdp.__all__)


def test_the_blas_limit_holds_in_any_thread():
    def limits():
        with one_blas_thread():
            return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with ThreadPoolExecutor(1) as pool:
        assert limits() == pool.submit(limits).result() == {1}


@pytest.mark.parametrize("seed", [0, 1])
def test_dense_terms_are_not_held_to_the_inputs_entry_alone(seed):
    """The states are far larger than the input here, so that entry is no limit of the user's."""
    assert np.isfinite(optimum(guide_problem(220, seed=seed), unaided=True, method="sampled"))
