"""MATLAB's and Octave's files, and the gkypsdp_solver.m that calls this package.

May import `solver` and the layers below it.
"""

from .loading import load_problem
from .saving import save_problem, save_result

__all__ = ["load_problem", "save_problem", "save_result"]
