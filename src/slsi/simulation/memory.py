"""Refusing at once what cannot fit in memory."""

import math
import os
from pathlib import Path

from slsi.errors import InputError
from slsi.numerics.backend import _words
from slsi.simulation.files import show_bytes


def memory_limit(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """Bytes: the least of the machine's memory, the limits of its control groups, and `ulimit -v`."""
    limits = [math.inf]
    if hasattr(os, "sysconf"):
        import resource

        limits += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        limits += [resource.getrlimit(resource.RLIMIT_AS)[0]]
    groups = {Path(line.rpartition(":/")[2]) for line in _words(membership)} | {Path()}
    for folder in {folder for group in groups for folder in (group, *group.parents)}:
        words = _words(root / folder / "memory.max")
        words += _words(root / "memory" / folder / "memory.limit_in_bytes")
        limits += [int(word) for word in words if word.isdigit()]
    return min(limit for limit in limits if limit > 0)


def check_memory(needed: float, purpose: str, cure: str) -> None:
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{purpose} needs about {show_bytes(needed)} of memory, and there is {show_bytes(limit)}. {cure}"
        )
