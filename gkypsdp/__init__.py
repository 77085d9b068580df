"""A solver for semidefinite programs from the generalized KYP lemma."""

from .problem.errors import GkypsdpWarning, InputError
from .problem.struct import Struct, vec
from .version import __version__

__all__ = ["GkypsdpWarning", "InputError", "Struct", "__version__", "vec"]
