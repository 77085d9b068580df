"""MATLAB's struct and vec."""

from typing import Any

import numpy as np
import scipy.sparse as sp

_SHOWN_IN_FULL = 8  # longer arrays and lists are shown by their shape, as MATLAB does


class Struct(dict[str, Any]):
    """A dict whose keys are also attributes.

    Examples
    --------
    >>> prob = Struct(w=1)
    >>> prob.L = 1
    >>> prob["L"], prob.w
    (1, 1)
    """

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            fields = ", ".join(map(str, self)) or "none"
            raise AttributeError(f"no field {name!r}; the fields are: {fields}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        getattr(self, name)
        self.pop(name, None)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *map(str, self)]

    def __repr__(self) -> str:
        if not self:
            return "Struct()"
        width = max(len(str(name)) for name in self)
        lines = [f"  {name!s:>{width}}: {_summary(value)}" for name, value in self.items()]
        return "\n".join(["Struct with fields:", *lines])

    def __or__(self, other: Any) -> Any:
        return Struct({**self, **other})

    def copy(self) -> "Struct":
        """A shallow copy."""
        return Struct(self)


def _summary(value: Any) -> str:
    if isinstance(value, dict) and not sp.issparse(value):
        return f"<struct: {', '.join(map(str, value))}>"
    if isinstance(value, list | tuple):
        if len(value) > _SHOWN_IN_FULL:
            return f"<list of {len(value)}>"
        return f"[{', '.join(map(_summary, value))}]"
    if isinstance(value, np.ndarray) and value.ndim <= 1 and value.size <= _SHOWN_IN_FULL:
        return np.array2string(value, precision=6, max_line_width=200)
    if isinstance(value, np.ndarray) or sp.issparse(value):
        kind = "sparse " if sp.issparse(value) else ""
        return f"<{'x'.join(map(str, value.shape))} {kind}{value.dtype}>"
    return repr(value.item() if isinstance(value, np.generic) else value)


def vec(matrix: Any) -> Any:
    """Stack the columns of a matrix, as MATLAB's ``T(:)`` does.

    Parameters
    ----------
    matrix : array_like or sparse matrix

    Returns
    -------
    ndarray or sparse array
        A 1-D array, or one sparse column if `matrix` is sparse.

    Examples
    --------
    >>> vec([[1, 2], [3, 4]])
    array([1, 3, 2, 4])
    """
    if sp.issparse(matrix):
        return sp.coo_array(matrix).reshape((-1, 1), order="F").tocsc()
    return np.asarray(matrix).flatten(order="F")
