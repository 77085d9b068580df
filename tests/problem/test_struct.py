"""Struct and vec."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from gkypsdp import Struct, vec


def test_keys_and_attributes_are_the_same_fields():
    prob = Struct(w=1)
    prob.A = [2]
    prob["L"] = 1
    del prob.w
    assert prob == {"A": [2], "L": 1} and prob.L == 1 and "A" in dir(prob)


def test_a_missing_field_lists_the_others():
    prob = Struct(w=1, A=2)
    assert not hasattr(prob, "B")
    with pytest.raises(AttributeError, match="no field 'B'; the fields are: w, A"):
        _ = prob.B
    with pytest.raises(AttributeError, match="no field 'B'"):
        del prob.B


@pytest.mark.parametrize(
    "clone",
    [
        Struct.copy,
        copy.copy,
        copy.deepcopy,
        lambda struct: pickle.loads(pickle.dumps(struct)),
        lambda struct: struct | {},
    ],
)
def test_copies_are_structs(clone):
    original = Struct(w=[1])
    other = clone(original)
    other.L = 2
    assert isinstance(other, Struct) and other.w == [1] and original == {"w": [1]}


def test_repr_shows_small_values_and_the_shapes_of_large_ones():
    struct = Struct(x=np.array([1.5, 2]), M=[np.eye(9), sp.eye_array(3)], cost=np.float64(2))
    assert repr(struct).splitlines() == [
        "Struct with fields:",
        "     x: [1.5 2. ]",
        "     M: [<9x9 float64>, <3x3 sparse float64>]",
        "  cost: 2.0",
    ]
    assert repr(Struct()) == "Struct()"


@pytest.mark.parametrize("spell", [np.array, np.asfortranarray, list, sp.csr_array, sp.lil_matrix])
def test_vec_stacks_columns_and_does_not_conjugate(spell):
    stacked = vec(spell([[1, 2j, 3], [-2j, 5, 6]]))
    stacked = stacked.toarray()[:, 0] if sp.issparse(stacked) else stacked
    assert stacked.tolist() == [1, -2j, 2j, 5, 3, 6]


def test_vec_returns_a_copy():
    matrix = np.ones((2, 2), order="F")
    vec(matrix)[0] = 5
    assert matrix[0, 0] == 1
