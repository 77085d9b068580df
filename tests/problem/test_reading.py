"""Reading a prob: every spelling means the same, and every mistake names its field."""

import copy
import warnings
from collections import namedtuple
from fractions import Fraction
from types import SimpleNamespace

import cvxopt
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import loadmat

from gkypsdp import GkypsdpWarning, InputError, Struct, gkypsdp_solver, vec
from gkypsdp.problem.reading import CELLS, canonical, read_problem
from tests.matlab.samples import (
    CONTINUOUS,
    assert_same,
    mixed_problem,
    norm_problem,
    random_problem,
)
from tests.matlab.writers import write_v7


def object_array(entries, shape=-1):
    array = np.empty(len(entries), object)
    for k, entry in enumerate(entries):
        array[k] = entry
    return array.reshape(shape)


def old_style_matrix(matrix):
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        return np.matrix(matrix)


def cvxopt_sparse(matrix):
    rows, columns = np.nonzero(matrix)
    values = matrix[rows, columns].tolist()
    return cvxopt.spmatrix(values, rows.tolist(), columns.tolist(), matrix.shape)


def narrowest(matrix):
    return matrix.real.astype(np.int8) if np.isin(matrix, range(-99, 99)).all() else matrix


def read_only(matrix):
    return np.broadcast_to(matrix, matrix.shape)


MATRICES = [
    np.asfortranarray,
    np.ndarray.tolist,
    np.squeeze,
    sp.csr_array,
    sp.coo_matrix,
    sp.lil_array,
    sp.dok_matrix,
    old_style_matrix,
    lambda matrix: cvxopt.matrix(matrix) if matrix.size else None,
    cvxopt_sparse,
    narrowest,
    read_only,
    lambda matrix: matrix.astype(complex),
    lambda matrix: matrix.astype(object),
    lambda matrix: matrix.astype(matrix.dtype.newbyteorder()),
]
CELL_SPELLINGS = [
    list,
    tuple,
    object_array,
    lambda entries: object_array(entries, (1, -1)),
    lambda entries: object_array(entries, (-1, 1)),
    lambda entries: dict(enumerate(entries)),
    lambda entries: dict(reversed(list(enumerate(entries, start=1)))),
    lambda entries: entries[0] if len(entries) == 1 and entries[0] is not None else entries,
]
RECORDS = [
    dict,
    Struct,
    SimpleNamespace,
    lambda **fields: namedtuple("Prob", fields)(**fields),
    lambda **fields: type("Prob", (), fields | {"other": 1})(),
]


def respelled(prob, seed):
    """The same problem with each field in a spelling picked at random."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    def entry(name, value):
        if value is None or isinstance(value, bool):
            return value
        value = value.toarray() if sp.issparse(value) else value
        if name == "M" and rng.integers(3) == 0:
            order = round(len(value) ** 0.5)
            terms = [column.reshape(order, order, order="F") for column in value.T]
            return pick([list, np.array, lambda terms: list(map(sp.csr_array, terms))])(terms)
        return pick(MATRICES)(value)

    fields = dict(prob, w=pick(MATRICES)(prob.w.reshape(pick([(1, -1), (-1, 1)]))))
    for name in (name for name in CELLS if name in prob):
        fields[name] = pick(CELL_SPELLINGS)([entry(name, value) for value in prob[name]])
    if rng.integers(2):
        del fields["L"]
    return pick(RECORDS)(**fields)


@pytest.mark.parametrize("seed", range(40))
def test_every_spelling_reads_the_same(seed):
    prob = random_problem(seed)
    for k in range(8):
        assert_same(canonical(respelled(prob, [seed, k])), prob)


def test_every_spelling_gives_the_same_answer():
    expected, _ = gkypsdp_solver(mixed_problem(), {"verbose": False})
    for seed in range(12):
        sol, _ = gkypsdp_solver(respelled(mixed_problem(), seed), {"verbose": False})
        np.testing.assert_allclose(sol.x, expected.x, atol=1e-9)


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"squeeze_me": True},
        {"struct_as_record": False},
        {"squeeze_me": True, "struct_as_record": False},
        {"simplify_cells": True},
        {"matlab_compatible": True},
    ],
    ids=str,
)
def test_what_loadmat_gives_reads_the_same(tmp_path, flags):
    for seed in range(40):
        prob = random_problem(seed)
        if "matlab_compatible" in flags:  # SciPy then drops imaginary parts
            prob |= {name: [entry.real for entry in prob[name]] for name in CELLS[:6]}
            prob.pop("Pcost", None)
        write_v7(tmp_path / "p.mat", {"prob": prob, "A": np.eye(2)})
        workspace = loadmat(tmp_path / "p.mat", **flags)
        assert_same(canonical(workspace["prob"]), prob)
        assert_same(canonical(workspace), prob)


def test_cvxopt_accepts_the_types_that_loadmat_gave(tmp_path):
    half = norm_problem() | {"w": np.array([0.5]), "M": [sp.csc_array([[0], [0], [0], [-0.5]])]}
    write_v7(tmp_path / "p.mat", {"prob": half})
    prob = canonical(loadmat(tmp_path / "p.mat"))
    assert list(cvxopt.matrix(-prob.w)) == [-0.5]
    assert list(cvxopt.matrix(prob.M[0].data)) == [-0.5]


def test_inputs_are_unchanged():
    for seed in range(20):
        prob = random_problem(seed)
        rows = prob.M[0].shape[0]
        unsorted = np.tile([rows - 1, 0, 0], len(prob.w))
        starts = 3 * np.arange(len(prob.w) + 1)
        prob.M[0] = sp.csc_array((np.ones(len(unsorted)), unsorted, starts), prob.M[0].shape)
        before = copy.deepcopy(prob)
        read_problem(prob)
        assert_same(prob.M[0].indices, before.M[0].indices)
        assert_same(prob, before)


def test_a_large_dense_M_is_not_copied():
    prob = norm_problem()
    assert np.shares_memory(canonical(prob).M[0], prob.M[0])


def test_assignment_in_matlabs_style():
    prob = Struct()
    prob.w = 1
    prob.A = [-1]
    prob.B = [Fraction(1)]
    prob.Phi = [[[0, 1], [1, 0]]]
    prob.N = [[[4, 0], [0, 0]]]
    prob.M = [vec([[0, 0], [0, -1]])]
    assert_same(canonical(prob), canonical(norm_problem()))


def test_a_cell_of_several_rows_is_indexed_by_columns():
    prob = {name: 4 * cell if name != "w" else cell for name, cell in norm_problem().items()}
    prob["A"] = object_array([-k * np.eye(1) for k in (1, 3, 2, 4)], (2, 2))
    assert [A.item() for A in canonical(prob).A] == [-1, -2, -3, -4]


@pytest.mark.parametrize("Psi", [None, [], 0, np.zeros((2, 2)), [None, [], 0]], ids=repr)
def test_psi_missing_empty_or_zero_is_the_whole_curve(Psi):
    problem = read_problem(mixed_problem() | {"Psi": Psi})
    assert [constraint.band.whole for constraint in problem.constraints] == [True] * 3


def test_a_plain_lmi_needs_no_curve():
    prob = Struct(w=1, A=[[], None], B=[[], None], Phi=[[], None], N=[1, 2], M=[-1, -1])
    assert [(c.n, c.m) for c in read_problem(prob).constraints] == [(0, 1), (0, 1)]


@pytest.mark.parametrize("store", [np.array, sp.csc_array])
def test_N_and_M_become_their_hermitian_parts_and_are_not_conjugated(store):
    T = np.array([[1, 2 + 4j], [0, 3j]])
    prob = norm_problem() | {"N": [T], "M": [store(vec(T)[:, None])]}
    (constraint,) = read_problem(prob).constraints
    expected = np.array([[1, 1 + 2j], [1 - 2j, 0]])
    assert_same(constraint.N, expected)
    assert_same(constraint.M.matrix(0), expected)


def test_side_constraints_become_rows_without_the_infinite_ones():
    side = {"Aineq": [1, 2, 3], "bineq": 4, "lb": [-np.inf, 5, -np.inf], "ub": np.inf}
    problem = read_problem(mixed_problem() | side | {"Aeq": sp.eye_array(1, 3), "beq": [6]})
    assert problem.inequalities.matrix.tolist() == [[1, 2, 3], [0, -1, 0]]
    assert problem.inequalities.bound.tolist() == [4, -5]
    assert problem.inequalities.names == ("prob.Aineq[0]", "prob.lb[1]")
    assert problem.equalities.bound.tolist() == [6]


def test_old_sizes_warn_only_if_they_contradict_the_data():
    prob = mixed_problem() | {"p": 3, "n": [2, 1, 0], "m": 1, "nm": {1: 3, 2: 2, 3: 1}}
    assert read_problem(prob).p == 3
    with pytest.warns(GkypsdpWarning, match="prob.n is 2, but the data give 2, 1, 0"):
        read_problem(prob | {"n": 2})


def test_an_unknown_field_warns_with_the_nearest_known_one():
    with pytest.warns(GkypsdpWarning, match="prob.psi is not a known field.*'Psi'"):
        read_problem(norm_problem() | {"psi": 1})


@pytest.mark.parametrize("name", ["w", "A", "B", "Phi", "N", "M"])
def test_a_missing_field_is_named(name):
    with pytest.raises(InputError, match=f"prob.{name} is missing"):
        read_problem(mixed_problem() | {name: None})


@pytest.mark.parametrize("name", ["A", "B", "Phi", "Psi", "N", "M"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
@pytest.mark.parametrize("store", [np.array, sp.csr_array])
def test_nan_and_inf_are_named(name, bad, store):
    prob = mixed_problem()
    matrix = np.zeros(prob[name][0].shape, type(bad))
    matrix[-1, -1] = bad
    prob[name][0] = store(matrix)
    with pytest.raises(InputError, match=rf"prob.{name}\[0\] \(MATLAB prob.{name}\{{1\}}\) .*NaN"):
        read_problem(prob)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("A", np.ones((1, 2)), "expected a square matrix"),
        ("A", [[1, 2], [3]], "rows of unequal length"),
        ("A", "A", "holds text"),
        ("A", object(), "not numbers"),
        ("A", np.ones((1, 1, 1)), "3 dimensions"),
        ("A", np.ma.masked_all((1, 1)), "masked"),
        ("B", np.ones((2, 1)), "has 2 rows; expected n = 1"),
        ("B", np.ones((1, 0)), "no columns"),
        ("N", np.eye(3), r"order 3; expected n \+ m = 2"),
        ("M", np.ones((5, 3)), r"5 rows; expected \(n \+ m\)\^2 = 4"),
        ("M", np.ones((4, 2)), "2 columns; expected p = 3"),
        ("M", [np.eye(2), np.eye(3)], "matrix 1 with shape"),
        ("Phi", np.eye(3), r"expected \(2, 2\)"),
        ("Phi", None, "not numbers"),
        ("Phi", np.eye(2), "determinant 1; expected a negative"),
        ("Phi", np.zeros((2, 2)), "determinant 0"),
        ("Phi", [[0, 1], [2, 0]], "Hermitian"),
        ("Psi", [[1, 1j], [1j, 1]], "Hermitian"),
        ("Psi", 1, r"expected \(2, 2\)"),
        ("Pcost", np.eye(2), "order 2; expected n = 1"),
        ("Ppositive", 2, "true or false"),
    ],
)
def test_a_bad_entry_is_named_in_both_languages(name, value, message):
    prob = mixed_problem()
    prob.setdefault(name, [None] * 3)[1] = value
    label = rf"prob.{name}\[1\] \(MATLAB prob.{name}\{{2\}}\)"
    with pytest.raises(InputError, match=f"{label} .*{message}"):
        read_problem(prob)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"w": [1, np.nan, 3]}, "prob.w holds NaN"),
        ({"w": [1j, 2, 3]}, "prob.w is complex"),
        ({"w": np.eye(3)}, "prob.w has shape"),
        ({"w": [10**400, 1, 1]}, "prob.w holds NaN or Inf"),
        ({"L": 2}, "prob.A has 3 entries; expected one entry for each of L = 2"),
        ({"L": 1.5}, "prob.L is 1.5"),
        ({"L": -1}, "prob.L is -1"),
        ({"L": None, "Phi": CONTINUOUS}, "L = 1, the length of prob.Phi"),
        ({"N": np.eye(3)}, "prob.N is one matrix"),
        ({"Psi": CONTINUOUS}, "prob.Psi is one matrix"),
        ({"A": {1: 0, 2: 0, 4: 0}}, "prob.A has the keys"),
        ({"Aineq": np.eye(3)}, "prob.bineq is missing"),
        ({"Aeq": np.eye(2), "beq": [1, 2]}, "prob.Aeq has 2 columns"),
        ({"Aeq": np.eye(3), "beq": [1, 2]}, "prob.beq has 2 entries"),
        ({"Aeq": [1, 2, 3], "beq": np.inf}, "prob.beq holds NaN or Inf"),
        ({"lb": [1, 2]}, "prob.lb has 2 entries"),
        ({"ub": -np.inf}, "prob.ub holds -inf"),
    ],
)
def test_a_bad_field_is_named(change, message):
    with pytest.raises(InputError, match=message):
        read_problem(mixed_problem() | change)


@pytest.mark.parametrize("prob", [3, "p.mat", np.eye(2), sp.eye_array(2), (norm_problem(), {})])
def test_a_prob_that_is_no_struct_is_refused(prob):
    with pytest.raises(InputError, match="prob is .*expected one struct"):
        read_problem(prob)
