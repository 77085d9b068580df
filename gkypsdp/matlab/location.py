"""Where gkypsdp_solver.m is, and how it learns which Python to run."""

import os
import sys
from pathlib import Path

from ..problem.errors import InputError, warn
from .destination import replacing

FOLDER = Path(__file__).parent


def matlab_path() -> Path:
    """The folder for `addpath`, prepared so that its gkypsdp_solver.m finds this interpreter.

    In an ordinary environment the .m file finds it from its own location. An editable or a
    per-user installation lies elsewhere, so the interpreter is noted in python.txt beside it.
    """
    above = FOLDER.parents
    if above[1].name == "site-packages" and Path(sys.prefix) in above[3:5]:
        return FOLDER
    try:
        with replacing(FOLDER / "python.txt") as draft:
            draft.write_bytes(os.fsencode(sys.executable))
    except InputError as error:
        warn(f"{error} If MATLAB finds no Python, set GKYPSDP_PYTHON to {sys.executable}.")
    return FOLDER
