"""Writing a file so that it is either complete or untouched."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..problem.errors import InputError
from .workspace import shown


def check_destination(path: Path) -> None:
    """Refuse a path that cannot be written, which is better learnt before a long solve."""
    target = Path(os.path.realpath(path))
    exists = os.path.exists(target)
    if exists and not target.is_file():
        raise InputError(f"{shown(path)} is a folder or a device; expected a file name.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{shown(path)} cannot be written: its folder does not exist.")
    if not os.access(target.parent, os.W_OK) or (exists and not os.access(target, os.W_OK)):
        raise InputError(f"{shown(path)} cannot be written: permission is denied.")


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if all goes well.

    A `durable` file is on the disk before that, which takes longer than a small solve.
    """
    check_destination(path)
    target = Path(os.path.realpath(path))  # a symbolic link keeps pointing at the new contents
    draft = target.with_name(f".gkypsdp-{os.urandom(8).hex()}{path.suffix}")
    try:
        yield draft
        if durable:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{shown(path)} cannot be written: {error.strerror or error}.") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
