"""What the examples share: the `--save DIR` option, and showing or saving their figures.

    def main(argv=None):
        args = figures.parser(__doc__).parse_args(argv)
        ...
        figures.present({"name": lambda figure: draw(figure, x)}, args.save)

Each example solves and prints first, so it is of use without Matplotlib too.
"""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any

DEFAULT_FOLDER = Path("figures")
SIZE = (7.0, 4.0)  # inches; a drawing may change it with `figure.set_size_inches`
DPI = 90
FORBIDDEN: dict[str, Any] = {"color": "C3", "alpha": 0.2, "linewidth": 0}  # the look of a mask


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the option `--save DIR`, to which an example may add its own."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--save",
        metavar="DIR",
        type=_folder,
        help=f"save the figures as PNG files in DIR (default without a display: {DEFAULT_FOLDER})",
    )
    return parser


def _folder(text: str) -> Path:
    """Make the folder at once, so that a bad name does not cost a solve."""
    try:
        Path(text).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise argparse.ArgumentTypeError(f"cannot use {text} as a folder: {error}") from None
    return Path(text)


def present(drawings: Mapping[str, Callable[[Figure], object]], folder: Path | None) -> None:
    """Let each function draw on a new figure. Then show the figures, or save them as NAME.png.

    They are saved if `folder` is given or if no window can open.
    """
    try:
        import matplotlib.pyplot as plt
        from matplotlib.figure import Figure
    except ImportError:
        print("No figures were drawn: they need Matplotlib (pip install matplotlib).")
        return
    if folder is None and not _can_show():
        folder = DEFAULT_FOLDER
    for name, draw in drawings.items():
        if folder is None:
            draw(plt.figure(name, figsize=SIZE, layout="constrained"))
            continue
        draw(figure := Figure(figsize=SIZE, layout="constrained"))
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(folder / f"{name}.png", dpi=DPI)
        print(f"Saved {folder / name}.png")
    if folder is None:
        plt.show()


def _can_show() -> bool:
    """False when Matplotlib, finding no display, has fallen back on a backend that writes files."""
    import matplotlib.pyplot as plt

    return plt.get_backend().lower() not in ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def compare(rows: Mapping[str, tuple[float, float]], other: str = "guide") -> None:
    """Print each named result beside the value that it should match."""
    width = max(map(len, rows))
    print(f"\n{'':{width}} {'computed':>12} {other:>12}")
    for name, (computed, expected) in rows.items():
        print(f"{name:{width}} {computed:12.6g} {expected:12.6g}")
