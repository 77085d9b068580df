"""The package's own errors and warnings."""

import sys
import warnings
from pathlib import Path
from types import FrameType

import numpy as np

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


class InputError(ValueError):
    """The input is malformed, or outside what the chosen method can solve."""


class Breakdown(ArithmeticError):
    """Rounding error or overflow has stopped a computation. Any other exception is a bug."""


BREAKDOWNS = (Breakdown, np.linalg.LinAlgError)  # the second is how NumPy and SciPy say the same


def finite(array: np.ndarray, what: str) -> np.ndarray:
    """The array, unless it has overflowed. SciPy would report that as a plain `ValueError`."""
    if not np.isfinite(array).all():
        raise Breakdown(f"{what} overflowed")
    return array


class GkypsdpWarning(UserWarning):
    """A status other than ``optimal``, or input that was accepted but looks like a mistake."""


def warn(message: str) -> None:
    """Issue a `GkypsdpWarning` that points at the user's line, however deep the call."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GkypsdpWarning, stacklevel=level)
