"""The memory that a solve may plan to use."""

import os
from pathlib import Path

from ..problem.options import Options

_SHARE = 0.8  # of the machine's memory; the rest is for the input and for other programs
_UNKNOWN = 16e9  # assumed where the system does not say, as on Windows
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit(options: Options) -> float:
    """`opt.maxmemory`, or most of what the machine, or the container on it, has."""
    if options.maxmemory is not None:
        return options.maxmemory
    try:
        total = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):
        total = _UNKNOWN
    for path in map(Path, _CONTAINER_LIMITS):
        try:
            total = min(total, float(path.read_text()))
        except (OSError, ValueError):  # no such file, or "max"
            continue
    return _SHARE * total
