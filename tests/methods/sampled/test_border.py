"""The equations of a bordered piece, against the matrices that they stand for."""

import numpy as np
import pytest

from gkypsdp.conic.layout import Layout
from gkypsdp.frequency.rational import RationalSpace, Segment
from gkypsdp.methods.sampled.border import Border
from gkypsdp.problem.terms import hermitian
from tests.conic.test_hook import cone_matrices


@pytest.mark.parametrize("k", [1, 2, 3])
def test_cuts_are_the_matrices_and_their_multipliers_price_the_rows(k):
    rng, poles = np.random.default_rng(k), np.array([0.3 + 0.2j, 0.3 - 0.2j, -1, 2])
    space = RationalSpace.of(Segment(0.0, 1.0), poles)

    def draw(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j]

    a, b, C = draw(5, 4).real, draw(3, k, 4), hermitian(draw(4, k, k))
    border = Border(space, k)
    piece = border.piece(a, b, np.moveaxis(C, 0, 2))
    H = border.cuts(piece.values)
    between = np.einsum("ir,rkj->ijk", space.root_interpolation(space.nodes), b)
    assert pytest.approx(hermitian(H)) == H
    assert H[..., 0, 0] == pytest.approx(a)
    assert H[..., 1:, 0] == pytest.approx(between)
    assert H[..., 1:, 1:] == pytest.approx(np.tile(C, (5, 1, 1, 1)))

    half = draw(5, k + 1, k + 1)
    Z = half @ half.conj().mT
    z = border.multipliers(Z)
    on_a, on_b, on_C = border.blocks(z)
    assert on_a == pytest.approx(Z[:, 0, 0].real)
    assert np.einsum("rk,rkj->j", on_b.conj(), b) == pytest.approx(
        np.einsum("ik,ijk->j", Z[:, 1:, 0].conj(), between)
    )
    priced = on_a @ a + 2 * np.einsum("rk,rkj->j", on_b.conj(), b) + np.einsum("ab,jba->j", on_C, C)
    assert z @ piece.values == pytest.approx(priced.real)
    layout = Layout([piece])
    assert min(np.linalg.eigvalsh(S)[0] for S in cone_matrices(layout, layout.lift(z))) > 0
