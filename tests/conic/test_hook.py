"""The KKT hook against a dense solve, and what the driver assumes about conelp."""

import numpy as np
import pytest
import scipy.linalg as sl
from cvxopt import matrix, solvers

from gkypsdp.conic import driver, kkt, lowrank
from gkypsdp.conic.layout import Layout
from gkypsdp.conic.lmis import lmi_program, multiplier
from gkypsdp.conic.pieces import Cone, LinearPiece, MatrixPiece, SampledPiece
from gkypsdp.conic.program import solve_program
from gkypsdp.problem.options import Options
from gkypsdp.problem.progress import Progress
from tests.problems import random_problem, solve

P = 3


def mixed_pieces(rng):
    def values(rows):
        return rng.standard_normal((rows, P + 1))

    def cone(order, rank, rows, weighted=False):
        g = rng.standard_normal(rows) if weighted else None
        return Cone(rng.standard_normal((order, rank, rows)), g)

    return [
        SampledPiece(values(7), (cone(4, 1, 7), cone(3, 1, 7))),
        MatrixPiece(values(6), 3),
        SampledPiece(values(5), (cone(3, 1, 5),)),
        LinearPiece(values(2)),
        SampledPiece(values(45), (cone(10, 2, 45), cone(6, 2, 45, weighted=True))),
        MatrixPiece(values(6), 3),
    ]


def cone_matrices(layout, vector):
    """The symmetric matrices in a cone vector, read from their lower triangles."""
    orders = [1] * layout.dims["l"] + layout.dims["s"]
    parts = np.split(vector, np.cumsum(np.square(orders))[:-1])
    lower = [np.tril(part.reshape(d, d, order="F")) for d, part in zip(orders, parts, strict=True)]
    return [L + np.tril(L, -1).T for L in lower]


def flat(matrices):
    return np.concatenate([X.ravel() for X in matrices])


def test_samples_follow_their_definition_and_lift_is_the_adjoint():
    rng = np.random.default_rng(0)
    pieces = mixed_pieces(rng)
    layout = Layout(pieces)
    X, z = rng.standard_normal(len(layout.weights)), rng.standard_normal(len(layout.values))
    matrices = cone_matrices(layout, X)
    assert z @ layout.sample(X) == pytest.approx(layout.lift(z) @ flat(matrices))
    assert X @ (layout.weights * X) == pytest.approx(flat(matrices) @ flat(matrices))
    first, second = pieces[4].cones
    expected = np.einsum("aik,ab,bik->k", first.R, matrices[-2], first.R)
    expected += second.g * np.einsum("aik,ab,bik->k", second.R, matrices[-1], second.R)
    assert layout.sample(X)[layout.piece_rows[4]] == pytest.approx(expected)


@pytest.mark.parametrize("square_roots", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_hook_matches_a_dense_solve(seed, square_roots, monkeypatch):
    if square_roots:  # declare every pivot weak
        monkeypatch.setattr(lowrank, "_WEAK_PIVOT", 2.0)
        monkeypatch.setattr(kkt, "_WEAK_PIVOT", 2.0)
    rng = np.random.default_rng(seed)
    layout = Layout(mixed_pieces(rng))
    F, used = layout.values[:, :P], layout.values.any(axis=1)
    d = rng.uniform(0.5, 2, layout.dims["l"])
    r = [rng.standard_normal((k, k)) + 4 * np.eye(k) for k in layout.dims["s"]]
    W = {"d": matrix(d), "di": matrix(1 / d), "r": [*map(matrix, r)]}
    W["rti"] = [matrix(np.linalg.inv(one).T.copy()) for one in r]
    bz, by = rng.standard_normal(len(F)) * used, rng.standard_normal(P)
    bX = rng.standard_normal(len(layout.weights)) * (seed > 0)  # zero takes a shorter way

    scaling = sl.block_diag(np.diag(d), *(np.kron(one.T, one.T) for one in r))
    G = -np.array([layout.lift(e) for e in np.eye(len(F))[used]]).T
    rows, cones = used.sum(), len(G)
    dense = np.block(
        [
            [np.zeros((rows, rows)), F[used], G.T],
            [F[used].T, np.zeros((P, P + cones))],
            [G, np.zeros((cones, P)), -scaling.T @ scaling],
        ]
    )
    right = np.concatenate([bz[used], by, flat(cone_matrices(layout, bX))])
    z, y, X = np.split(np.linalg.solve(dense, right), [rows, rows + P])

    for tolerance in (np.inf, 0.0):  # without refinement, and with it
        hook, found = kkt.Kkt(layout, F), [matrix(part) for part in (bz, by, bX)]
        hook.tolerances = (tolerance, tolerance)
        hook.factor(W)
        hook.solve(*found)
        assert kkt.view(found[0])[used] == pytest.approx(z, abs=1e-8)
        assert kkt.view(found[1]) == pytest.approx(y, abs=1e-8)
        assert flat(cone_matrices(layout, kkt.view(found[2]))) == pytest.approx(
            scaling @ X, abs=1e-8
        )


@pytest.mark.parametrize("iterations", [1, 4])
def test_the_hooks_see_the_iterate_that_conelp_itself_reports(iterations, monkeypatch):
    conelp, seen = solvers.conelp, {}

    def spy(*arguments, **keywords):
        seen["conelp"] = conelp(*arguments, **keywords)
        seen["gain"] = np.linalg.norm(arguments[0]) / np.linalg.norm(seen["f"])

    def observe(monitor, at):
        seen["f"] = monitor.f
        seen["ours"], seen["count"] = at, seen.get("count", 0) + 1
        return False

    monkeypatch.setitem(driver._NEVER, "maxiters", iterations)
    monkeypatch.setattr(driver, "solvers", type("Solvers", (), {"conelp": staticmethod(spy)}))
    monkeypatch.setattr(driver.Monitor, "observe", observe)
    solve(random_problem(0), method="sampled", maxiters=1)
    theirs, ours = {k: kkt.view(seen["conelp"][k]) / seen["gain"] for k in "xysz"}, seen["ours"]
    assert seen["count"] % (iterations + 1) == 0
    assert ours.z == pytest.approx(theirs["x"])
    assert ours.x == pytest.approx(-theirs["y"])
    for mine, reported in ((ours.slack, theirs["s"]), (ours.X, theirs["z"])):
        # conelp mirrors the lower triangles as it returns, so at least half the entries agree
        assert np.isclose(mine, reported).mean() > 0.5


@pytest.mark.parametrize("complex_data", [False, True])
def test_the_largest_eigenvalue_and_its_multiplier(complex_data):
    rng = np.random.default_rng(0)
    H = rng.standard_normal((4, 4)) + 1j * complex_data * rng.standard_normal((4, 4))
    H = H + H.conj().T
    values, vectors = np.linalg.eigh(H)
    lmi = np.stack([H, -np.eye(4)])
    program = lmi_program(np.ones(1), [lmi], np.zeros((0, 2)), None)
    result = solve_program(program, Options(), Progress(verbose=False))
    Z = multiplier(lmi, result.z[0], program.sizes)
    assert result.Pobj == pytest.approx(values[-1], rel=1e-6)
    assert pytest.approx(np.outer(vectors[:, -1], vectors[:, -1].conj()), abs=1e-3) == Z
