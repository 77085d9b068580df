"""Both storages of M against its definition."""

import numpy as np
import pytest
import scipy.sparse as sp

from gkypsdp.problem.terms import DenseTerms, SparseTerms

STORAGES = {
    "by columns": lambda columns, order: DenseTerms(np.asfortranarray(columns), order),
    "by rows": lambda columns, order: DenseTerms(np.ascontiguousarray(columns), order),
    "sparse": lambda columns, order: SparseTerms(sp.coo_array(columns), order),
}


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(("order", "p"), [(3, 2), (75, 9)])
@pytest.mark.parametrize("complex_data", [False, True])
def test_only_the_hermitian_parts_count(storage, order, p, complex_data):
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    given = draw(p, order, order) if complex_data else rng.standard_normal((p, order, order))
    terms = STORAGES[storage](np.array([M.ravel("F") for M in given]).T, order)
    parts, V, x = (given + given.conj().mT) / 2, draw(order, 40), rng.standard_normal(p)
    assert terms.at(x) == pytest.approx(np.tensordot(x, parts, 1))
    assert terms.matrix(1) == pytest.approx(parts[1])
    assert terms.quadratic(V) == pytest.approx((V.conj() * (parts @ V)).sum(axis=1).real.T)
    assert terms.quadratic(V[:, :3]) == pytest.approx(terms.quadratic(V)[:3])
    assert terms.left_products(V[:, 0]) == pytest.approx(V[:, 0].conj() @ parts)
    assert terms.adjoint(V @ V.conj().T) == pytest.approx(terms.quadratic(V).sum(axis=0))
