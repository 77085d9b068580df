"""The package's own errors and warnings."""

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


class InputError(ValueError):
    """The input is malformed, or outside what the chosen method can solve."""


class GkypsdpWarning(UserWarning):
    """A status other than ``optimal``, or input that was accepted but looks like a mistake."""


def warn(message: str) -> None:
    """Issue a `GkypsdpWarning` that points at the user's line, however deep the call."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GkypsdpWarning, stacklevel=level)
