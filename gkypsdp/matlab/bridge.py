"""The Python half of gkypsdp_solver.m.

A call is a folder with `call.mat`, which holds prob and opt. The reply is `reply.mat` there. It
holds `warnings`, and either `sol` and `info` or `failure` and `identifier`. Messages travel as
UTF-8 bytes, since the readers disagree on other text.

Run as a program, this answers the one call that GKYPSDP_CALL_FOLDER names. The wrapper does that
where `worker` cannot start, and users' copies of the first wrapper always do.
"""

import os
import re
import signal
import warnings
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from ..problem.errors import InputError
from ..solver import gkypsdp_solver
from .formats.stored import Opaque
from .loading import check_values
from .saving import result_variables, write_variables
from .workspace import open_workspace


def answer(folder: Path) -> None:
    """Solve the call in a folder, and write the reply beside it."""
    reply: dict[str, Any]
    with warnings.catch_warnings(record=True) as caught:
        try:
            with open_workspace(folder / "call.mat", inf) as workspace:
                call = _with_objects(workspace.read(["prob", "opt"]))
            check_values(call["prob"], call["opt"], workspace.budget)
            reply = result_variables(*gkypsdp_solver(call["prob"], call["opt"]))
        except Exception as error:
            kind = "input" if isinstance(error, InputError) else "python"
            message = str(error) or type(error).__name__
            reply = {"failure": _utf8(message), "identifier": f"gkypsdp:{kind}"}
    reply["warnings"] = np.empty(len(caught), object)
    for k, warning in enumerate(caught):
        reply["warnings"][k] = _utf8(str(warning.message))
    write_variables(folder / "reply.mat", reply, durable=False)


def unblock_signals() -> None:
    """Octave blocks SIGINT, SIGTERM and others in its interpreter, and a child inherits that."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_SETMASK, [])


def _with_objects(value: Any) -> Any:
    """The wrapper sends the text <class> for a value that is not plain data."""
    if isinstance(value, dict):
        return {name: _with_objects(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_with_objects(entry) for entry in value]
    if isinstance(value, str) and re.fullmatch(r"<[\w.]+>", value):
        return Opaque(f"of class {value[1:-1]}")
    return value


def _utf8(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(errors="replace"), np.uint8)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for LAPACK
    unblock_signals()
    answer(Path(os.environ["GKYPSDP_CALL_FOLDER"]))
