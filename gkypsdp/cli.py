"""The command `gkypsdp`."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .matlab.destination import replacing
from .matlab.formats.stored import MAX_BYTES
from .matlab.loading import as_path, load_problem
from .matlab.location import matlab_path
from .matlab.saving import check_result_destination, save_result
from .matlab.workspace import shown
from .problem.errors import GkypsdpWarning, InputError
from .problem.options import METHODS, READERS, Options
from .problem.struct import Struct
from .version import __version__

__all__ = ["main"]

SOLVED, NOT_SOLVED, BAD_INPUT = 0, 1, 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as shells report SIGINT and SIGPIPE

_FLAGS = [name for name in READERS if name != "executor"]  # an Executor cannot be typed
_HELP = {
    "IPMsolver": "1: the low-rank method; 2: cvxopt, or 3: Clarabel, on the original LMI",
    "sample": "1: samples fitted to the poles; 2: uniform, after balancing; 3: uniform",
    "feasx": "a starting x, as in --feasx=-1,0.5",
    "roh": "input weight of the LQR feedback",
    "maxiters": "the most iterations",
    "maxtime": "the most seconds",
    "abstol": "absolute tolerance of the duality gap",
    "reltol": "relative tolerance of the duality gap",
    "feastol": "sets both pfeastol and dfeastol",
    "pfeastol": "tolerance of the primal residual",
    "dfeastol": "tolerance of the dual residual",
    "verbose": "print the iteration table",
    "method": ", ".join(METHODS),
    "maxmemory": "the bytes that a method may use",
    "barrier": "log or plain",
    "complicating": "for decomposition: the shared entries of x, as in 0,2",
}
# A flag also displaces the file's options that would outrank or contradict it.
_DISPLACES = {
    "feastol": ("pfeastol", "dfeastol"),
    "method": ("IPMsolver",),
    "IPMsolver": ("method",),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        The exit code: 0 if solved, 1 if not solved, 2 for bad input.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("default", GkypsdpWarning)
        warnings.showwarning = lambda message, *_, **__: _report("warning", message)
        try:
            arguments = _parser().parse_args(argv)
            code: int = arguments.run(arguments)
            sys.stdout.flush()
        except InputError as error:
            _report("error", error)
            return BAD_INPUT
        except MemoryError:
            _report("error", "Out of memory; another --method may need less.")
            return NOT_SOLVED
        except KeyboardInterrupt:
            return _INTERRUPTED
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the last flush
            return _PIPE_CLOSED
    return code


def _report(level: str, message: object) -> None:
    print(f"gkypsdp: {level}: {shown(' '.join(str(message).splitlines()))}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gkypsdp", description="Solve SDPs from the generalized KYP lemma.")
    parser.add_argument("--version", action="version", version=f"gkypsdp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    solve = commands.add_parser(
        "solve",
        help="solve a problem saved by MATLAB or Octave",
        description="Solve a problem saved by MATLAB or Octave.",
        epilog="Exit codes: 0 solved (status optimal), 1 not solved, 2 bad input, 130 interrupted.",
        allow_abbrev=False,
    )
    solve.set_defaults(run=_solve)
    add = solve.add_argument
    add("problem", type=as_path, help="a MAT file (v5 to v7.3) or an Octave text file")
    add("-o", "--output", type=as_path, metavar="FILE", help="write sol and info to a MAT file")
    add("--var", metavar="NAME", help="the variable that holds the problem")
    add("--json", action="store_true", help="print sol and info as JSON, and nothing else")
    add("--plot", type=as_path, metavar="FILE", help="draw the margins and the convergence")
    add("--max-bytes", type=float, default=MAX_BYTES, metavar="N", help="size limit (2 GiB)")

    options = solve.add_argument_group("solver options", "These override an opt in the file.")
    for name in _FLAGS:
        spellings = dict.fromkeys([f"--{name}", f"--{name.lower().replace('_', '-')}"])
        kind: dict[str, Any] = {"type": _value, "metavar": "VALUE"}
        if isinstance(getattr(Options, name, None), bool):
            kind = {"action": argparse.BooleanOptionalAction}
        options.add_argument(*spellings, dest=name, help=_HELP.get(name, f"opt.{name}"), **kind)
    options.add_argument(
        "-q", "--quiet", dest="verbose", action="store_const", const=False, help="--no-verbose"
    )

    path = commands.add_parser("matlab-path", help="print the folder of gkypsdp_solver.m")
    path.set_defaults(run=_print_matlab_path)
    return parser


def _value(text: str) -> Any:
    """Numbers where the text is numbers, else the text. The option's own reader judges it."""
    try:
        return [float(word) for word in text.strip("[]").replace(",", " ").split()] or text
    except ValueError:
        return text


def _print_matlab_path(_: argparse.Namespace) -> int:
    print(matlab_path())
    return 0


def _solve(arguments: argparse.Namespace) -> int:
    from . import gkypsdp_solver

    flags = {k: v for k in _FLAGS if (v := getattr(arguments, k)) is not None}
    flags = {k: READERS[k](v, f"--{k}") for k, v in flags.items()}
    _check_outputs(arguments.problem, arguments.output, arguments.plot)
    save_plots = _plotter(arguments.plot) if arguments.plot else None
    prob, saved = load_problem(arguments.problem, arguments.var, max_bytes=arguments.max_bytes)
    displaced = [other for name in flags for other in _DISPLACES.get(name, ())]
    opt = {k: v for k, v in saved.items() if k not in displaced}
    opt |= ({"verbose": False} if arguments.json else {}) | flags

    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        sol, info = gkypsdp_solver(prob, opt)
    try:
        if arguments.output:
            save_result(arguments.output, sol, info)
    finally:  # the answer is shown even if it cannot be saved
        print(_json(sol, info) if arguments.json else _summary(sol, info, arguments.output))
    if save_plots:
        with replacing(arguments.plot) as draft:
            save_plots(prob, sol, info, draft)
    return SOLVED if info.status == "optimal" else NOT_SOLVED


def _check_outputs(problem: Path, output: Path | None, plot: Path | None) -> None:
    taken = {"the input": problem}
    for flag, path in (("--output", output), ("--plot", plot)):
        if path is None:
            continue
        for role, other in taken.items():
            if os.path.realpath(path) == os.path.realpath(other):
                raise InputError(f"{flag} {path} would overwrite {role}; name another file.")
        check_result_destination(path)
        taken[f"the file of {flag}"] = path


def _plotter(path: Path) -> Callable[..., Any]:
    """The function that draws, once it is known that drawing will not fail after a long solve."""
    try:
        from matplotlib.backend_bases import FigureCanvasBase
    except ImportError as error:
        raise InputError(
            f"--plot needs matplotlib ({error}); run `pip install matplotlib --upgrade`."
        ) from None
    from .design.plots import save_plots

    if (path.suffix[1:].lower() or "png") not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"--plot {path} names no picture format; end it in .png, .pdf or .svg.")
    return save_plots


def _summary(sol: Struct, info: Struct, output: Path | None) -> str:
    lines = [f"status: {info.status}", f"cost: {sol.Pobj:.10g}"]
    if output is None:
        lines.append(f"x: {' '.join(f'{entry:.10g}' for entry in sol.x)}")
    return "\n".join(lines)


def _json(sol: Struct, info: Struct) -> str:
    return json.dumps(_for_json({"sol": sol, "info": info}), allow_nan=False)


def _for_json(value: Any) -> Any:
    """JSON has no complex numbers, which are split, and no NaN or Inf, which become null."""
    if isinstance(value, Mapping):
        return {key: _for_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(entry) for entry in value]
    if np.iscomplexobj(value):
        return _for_json({"real": value.real, "imag": value.imag})
    if isinstance(value, np.ndarray | np.generic):
        return _for_json(value.tolist())
    return None if isinstance(value, float) and not np.isfinite(value) else value
