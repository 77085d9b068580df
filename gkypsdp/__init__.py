"""A solver for semidefinite programs from the generalized KYP lemma.

Start with `gkypsdp_solver`, or with `gkypsdp.design` to state a problem in an engineer's terms.
This module gathers the public names, and may import every layer but `cli`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from . import design
    from .cvxpy_bridge import cvxpy_constraints
    from .matlab import load_problem, save_problem, save_result
    from .problem.errors import GkypsdpWarning, InputError
    from .problem.struct import Struct, vec
    from .solver import gkypsdp_solver
    from .sweep import solve_many
    from .verify.certificate import certificate
    from .verify.check import check

__all__ = [
    "GkypsdpWarning",
    "InputError",
    "Struct",
    "__version__",
    "certificate",
    "check",
    "cvxpy_constraints",
    "design",
    "gkypsdp_solver",
    "load_problem",
    "save_problem",
    "save_result",
    "solve_many",
    "vec",
]

# Names load on first use: the command and MATLAB's worker would pay for every import.
_HOMES = {
    "GkypsdpWarning": "problem.errors",
    "InputError": "problem.errors",
    "Struct": "problem.struct",
    "certificate": "verify.certificate",
    "check": "verify.check",
    "cvxpy_constraints": "cvxpy_bridge",
    "gkypsdp_solver": "solver",
    "load_problem": "matlab",
    "save_problem": "matlab",
    "save_result": "matlab",
    "solve_many": "sweep",
    "vec": "problem.struct",
}


def __getattr__(name: str) -> Any:
    if name == "design":
        return import_module(".design", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
