"""The linear map M(x) = sum_j x_j M_j, stored densely or sparsely.

Only the Hermitian part of each M_j counts. It is taken as the data are used, so that a dense M,
which may fill most of memory, is never copied.
"""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp

from ..threads import spread

LARGE = 150  # up to this order, a sparse matrix costs more in overhead than it saves
_SPARSE_SHARE = 0.1  # with fewer nonzeros than this, gathering entries beats matrix products
_SPARSE_PRODUCT = 0.02  # and with fewer than this, a sparse product beats a dense one
_WORKSPACE = 1 << 18  # entries in a temporary array, so that it stays in cache
_TILE = 24  # a tile of outer products for some hundred samples fits the cache
_MANY_TERMS, _MANY_SAMPLES = 8, 36  # from here on, forming outer products and triangles pays


def hermitian(matrix: np.ndarray) -> np.ndarray:
    """The Hermitian part of a matrix, or of each in a stack."""
    return (matrix + matrix.conj().swapaxes(-1, -2)) / 2


def clip(values: Any, low: Any, high: Any) -> np.ndarray:
    """`numpy.clip`, without the overhead that would exceed the work on a few numbers."""
    return np.minimum(np.maximum(values, low), high)


def tame(values: np.ndarray, nan: float = 0.0) -> np.ndarray:
    """`numpy.nan_to_num`, likewise."""
    return values if np.isfinite(values).all() else np.nan_to_num(values, nan=nan)


def length(array: np.ndarray) -> float:
    """The Frobenius norm, by BLAS, in which no square overflows or vanishes."""
    return float(sl.norm(array.ravel(), check_finite=False))


class Terms(ABC):
    """The p matrices M_j of order `order`, with their Frobenius norms in `norms`."""

    order: int
    real: bool
    norms: np.ndarray

    @abstractmethod
    def at(self, x: np.ndarray) -> np.ndarray:
        """M(x), dense and Hermitian."""

    @abstractmethod
    def evaluate(self, x: np.ndarray) -> tuple[Any, Any]:
        """M(x) and the sum of |x_j| |M_j|, both sparse if that makes products quicker."""

    @abstractmethod
    def __abs__(self) -> "Terms":
        """The terms |M_j|, entry by entry."""

    @abstractmethod
    def congruences(self, frames: np.ndarray) -> np.ndarray:
        """V^H M_j V at [k, j], for each frame V at [:, k, :]."""

    @abstractmethod
    def adjoint(self, Z: np.ndarray) -> np.ndarray:
        """trace(M_j Z) for every j and a Hermitian Z."""

    @abstractmethod
    def quadratic(self, V: np.ndarray) -> np.ndarray:
        """v_k^H M_j v_k at [k, j], for the columns v_k of V."""

    @abstractmethod
    def left_products(self, s: np.ndarray) -> np.ndarray:
        """The rows s^H M_j."""

    def total(self, V: np.ndarray) -> np.ndarray:
        """The sum of `quadratic` over the columns of V, by another route."""
        parts = np.hstack([V.real, V.imag])
        return self.adjoint(parts @ parts.T if self.real else V @ V.conj().T)

    def matrix(self, j: int) -> np.ndarray:
        """M_j, dense and Hermitian."""
        return self.at(np.eye(1, len(self.norms), j)[0])


class SparseTerms(Terms):
    """Terms kept as their values on the entries that any of them uses."""

    def __init__(self, columns: Any, order: int) -> None:
        columns = columns if columns.format == "csc" else sp.csc_array(columns)
        used, position = np.unique(columns.indices, return_inverse=True)
        count = columns.shape[1]
        self.order, self.real = order, columns.dtype.kind != "c"
        self._columns, self._rows = np.divmod(used, order)
        term = np.arange(count).repeat(columns.indptr[1:] - columns.indptr[:-1])
        self._values: Any
        if count * len(used) <= _WORKSPACE // 16:  # SciPy's overhead would exceed the work
            self._values = np.zeros((count, len(used)), columns.dtype)
            np.add.at(self._values, (term, position), columns.data)
        else:
            self._values = sp.csr_array(
                (columns.data, position, columns.indptr), (count, len(used))
            )
        self.norms = np.sqrt(np.bincount(term, abs(columns.data) ** 2, count))
        for j in set(term[_out_of_range(self.norms)[term]].tolist()):
            self.norms[j] = length(columns.data[term == j])

    def at(self, x: np.ndarray) -> np.ndarray:
        return dense(self.evaluate(x)[0])

    def evaluate(self, x: np.ndarray) -> tuple[Any, Any]:
        sparse = self.order > LARGE and len(self._rows) < _SPARSE_PRODUCT * self.order**2
        matrices = []
        for values in (x @ self._values, abs(x) @ abs(self._values)):
            if sparse:
                places = np.r_[self._rows, self._columns], np.r_[self._columns, self._rows]
                halves = np.r_[values, values.conj()] / 2
                matrices.append(sp.csr_array((halves, places), (self.order, self.order)))
            else:
                total = np.zeros((self.order, self.order), values.dtype)
                total[self._rows, self._columns] = values
                matrices.append(hermitian(total))
        return matrices[0], matrices[1]

    def __abs__(self) -> "SparseTerms":
        other = copy(self)
        other._values, other.real = abs(self._values), True
        return other

    def congruences(self, frames: np.ndarray) -> np.ndarray:
        _, count, m = frames.shape
        out = np.empty((len(self.norms), count, m, m), complex)
        step = max(_WORKSPACE // max(len(self._rows) * m * m, 1), 1)
        for k in range(0, count, step):
            left, right = frames[self._rows, k : k + step], frames[self._columns, k : k + step]
            products = left.conj()[..., None] * right[:, :, None]
            flat = products.reshape(len(left), left.shape[1] * m * m)
            out[:, k : k + step] = multiply(self._values, flat).reshape(
                len(out), left.shape[1], m, m
            )
        return hermitian(out.swapaxes(0, 1))

    def adjoint(self, Z: np.ndarray) -> np.ndarray:
        return (self._values @ Z[self._columns, self._rows]).real

    def quadratic(self, V: np.ndarray) -> np.ndarray:
        out = np.empty((V.shape[1], len(self.norms)))
        step = max(_WORKSPACE // max(len(self._rows), 1), 1)
        for k in range(0, V.shape[1], step):
            products = V[self._rows, k : k + step].conj() * V[self._columns, k : k + step]
            out[k : k + step] = (self._values @ (products.real if self.real else products)).real.T
        return out

    def total(self, V: np.ndarray) -> np.ndarray:
        if len(self._rows) > _SPARSE_PRODUCT * self.order**2:
            return super().total(V)
        return (self._values @ np.vecdot(V[self._rows], V[self._columns])).real

    def left_products(self, s: np.ndarray) -> np.ndarray:
        direct = self._gathered(s.conj()[self._rows], self._columns)
        return (direct + self._gathered(s[self._columns], self._rows).conj()) / 2

    def _gathered(self, weights: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Each term's values, weighted, and added up by their places in a row."""
        count = len(places)
        if isinstance(self._values, np.ndarray):
            total = np.zeros((self.order, len(self.norms)), np.result_type(weights, self._values))
            np.add.at(total, places, (self._values * weights).T)
            return total.T
        gather = sp.csr_array((weights, places, np.arange(count + 1)), (count, self.order))
        return (self._values @ gather).toarray()


class DenseTerms(Terms):
    """Terms kept as the user's own array of columns vec(M_j)."""

    def __init__(self, columns: np.ndarray, order: int) -> None:
        self.order, self.real = order, columns.dtype.kind != "c"
        if not (columns.flags.c_contiguous or columns.flags.f_contiguous):
            columns = np.asfortranarray(columns)
        self._columns = columns
        self._transposes = columns.T.reshape(-1, order, order)  # a view: [j] is M_j'
        parts = [columns] if self.real else [columns.real, columns.imag]
        self.norms = np.sqrt(sum(np.einsum("ij,ij->j", part, part) for part in parts))
        for j in np.flatnonzero(_out_of_range(self.norms)):
            self.norms[j] = length(columns[:, j])

    def at(self, x: np.ndarray) -> np.ndarray:
        return hermitian((self._columns @ x).reshape(self.order, self.order).T)

    def matrix(self, j: int) -> np.ndarray:
        return hermitian(self._transposes[j].T)

    def evaluate(self, x: np.ndarray) -> tuple[Any, Any]:
        value = self.at(x)
        if self._columns.size > _WORKSPACE:  # a pass over |M| is dear; this omits what cancels
            return value, abs(value)
        return value, hermitian((abs(self._columns) @ abs(x)).reshape(self.order, self.order))

    def __abs__(self) -> "DenseTerms":
        return DenseTerms(abs(self._columns), self.order)

    def congruences(self, frames: np.ndarray) -> np.ndarray:
        _, count, m = frames.shape
        out = np.zeros((count, len(self.norms), m, m), complex)
        if not self.real or not count:
            for j in np.flatnonzero(self.norms).tolist():
                out[:, j] = congruences(self.matrix(j), frames)
            return out
        # Real and imaginary parts as rows, so that both products are real and contiguous.
        parts = np.concatenate([frames.real, frames.imag], axis=2).transpose(1, 2, 0).copy()
        for j in np.flatnonzero(self.norms).tolist():
            folded = self._transposes[j] + self._transposes[j].T
            folded.flat[:: self.order + 1] /= 2
            rows = sl.blas.dtrmm(1.0, folded.T, parts.reshape(-1, self.order).T).T
            G = parts @ rows.reshape(parts.shape).mT
            out[:, j] = G[:, :m, :m] + G[:, m:, m:] + 1j * (G[:, :m, m:] - G[:, m:, :m])
        return hermitian(out)

    def adjoint(self, Z: np.ndarray) -> np.ndarray:
        return ((Z.real if self.real else Z).ravel() @ self._columns).real

    def left_products(self, s: np.ndarray) -> np.ndarray:
        used = np.flatnonzero(s)
        direct = self._transposes[:, :, used] @ s[used].conj()
        return (direct + (s[used] @ self._transposes[:, used, :]).conj()) / 2

    def quadratic(self, V: np.ndarray) -> np.ndarray:
        """As `Terms.quadratic`. For real terms, one product with the lower triangles:

            v^H M v = sum over a >= b of Re(conj(v_a) v_b) (M_ab + M_ba), the diagonal halved.

        That is order^2 flops for each sample and term, a quarter of those in forming M v.
        """
        if not self.real or len(self.norms) < _MANY_TERMS or not V.size:
            return self._term_by_term(V)
        parts = np.stack([V.real.T, V.imag.T], axis=1)
        fold = V.shape[1] >= _MANY_SAMPLES  # for fewer, whole rows are quicker: they need no copy
        tiles = [slice(start, start + _TILE) for start in range(0, self.order, _TILE)]

        def strip(i: int) -> np.ndarray:
            rows, total = tiles[i], np.zeros((V.shape[1], len(self.norms)))
            left = np.ascontiguousarray(parts[:, :, rows].swapaxes(1, 2))
            for columns in tiles[: i + 1] if fold else [slice(None)]:
                M = self._transposes[:, rows, columns]
                if fold and columns != rows:
                    M = M + self._transposes[:, columns, rows].swapaxes(1, 2)
                outer = left @ parts[:, :, columns]
                total += outer.reshape(len(outer), -1) @ M.reshape(len(M), -1).T
            return total

        return np.asarray(sum(spread(strip, range(len(tiles))[::-1])))

    def _term_by_term(self, V: np.ndarray) -> np.ndarray:
        left, count = np.ascontiguousarray(V.conj()), len(self.norms)
        step = max(8 * _WORKSPACE // (self.order * (self.order + V.shape[1])), 1)

        def some(j: int) -> np.ndarray:
            products = multiply(self._transposes[j : j + step].reshape(-1, self.order), left)
            shape = (min(step, count - j), *V.shape)
            return np.einsum("jik,ik->jk", products.reshape(shape), V).real

        return np.concatenate(list(spread(some, range(0, max(count, 1), step)))).T


def _out_of_range(norms: np.ndarray) -> np.ndarray:
    """A mask of the norms whose squares may have overflowed or vanished."""
    return np.isinf(norms) | (norms < np.finfo(float).tiny ** 0.5)


def multiply(matrix: Any, V: np.ndarray) -> np.ndarray:
    """matrix @ V, without promoting a real matrix to complex, which would double the work."""
    if matrix.dtype.kind == "c" or V.dtype.kind != "c":
        return matrix @ V
    return np.ascontiguousarray(matrix @ np.ascontiguousarray(V).view(float)).view(complex)


def dense(matrix: Any) -> np.ndarray:
    """A dense or sparse matrix as a dense one."""
    return matrix.toarray() if sp.issparse(matrix) else matrix


def operator(matrix: np.ndarray) -> Any:
    """The matrix, or a sparse copy if products with that are quicker."""
    sparse = len(matrix) > LARGE and np.count_nonzero(matrix) < _SPARSE_PRODUCT * matrix.size
    return sp.csr_array(matrix) if sparse else matrix


def forms(W: Any, V: np.ndarray) -> np.ndarray:
    """v^H W v for each column of V and a Hermitian W."""
    V = np.ascontiguousarray(V, complex)
    pairs = np.einsum("ik,ik->k", V.view(float), _folded(W, V).view(float))
    return pairs[0::2] + pairs[1::2]


def congruences(W: Any, frames: np.ndarray) -> np.ndarray:
    """V^H W V at [k], for a Hermitian W and each frame V at [:, k, :]."""
    if frames.shape[2] == 1:
        return forms(W, frames[:, :, 0])[:, None, None]
    WV = _folded(W, frames.reshape(len(frames), -1)).reshape(frames.shape)
    return hermitian(frames.conj().transpose(1, 2, 0) @ WV.swapaxes(0, 1))


def _folded(W: Any, V: np.ndarray) -> np.ndarray:
    """L V for an L whose Hermitian part is W. A triangular one takes half the work."""
    if min(V.shape) <= LARGE // 2 or sp.issparse(W) or W.dtype.kind == "c":
        return np.ascontiguousarray(multiply(W, V))
    halved, V = W.copy(), np.ascontiguousarray(V)
    halved.flat[:: len(W) + 1] /= 2
    return sl.blas.dtrmm(2.0, halved.T, V.view(float).T, side=1).T.view(V.dtype)


def terms_of(columns: Any, order: int) -> Terms:
    """The cheaper storage for the columns vec(M_j), whichever way they came."""
    rows, count = columns.shape
    limit = _SPARSE_SHARE * rows
    if sp.issparse(columns):
        if columns.nnz <= limit * count:
            return SparseTerms(columns, order)
        return DenseTerms(columns.toarray(order="F"), order)
    # Looking at one column first spares a really dense M a pass over all of it.
    if np.count_nonzero(columns[:, :1]) <= limit and np.count_nonzero(columns) <= limit * count:
        return SparseTerms(sp.csc_array(columns), order)
    return DenseTerms(columns, order)
