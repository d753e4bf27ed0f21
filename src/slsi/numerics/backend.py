"""Which kernels run: compiled or NumPy, in which precision, on which vector path and how many threads."""

import functools
import importlib.util
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from slsi._core import machine
from slsi.numerics.ranks import Ranks

CELLS_PER_THREAD = 8000  # with less work than this, waking a thread costs more than it saves
ALIGNMENT = 64  # bytes in a cache line, and in the widest vector


class Backend:
    """The kernel modules as attributes: `backend.tridiagonal.solve(..., backend.threads)`."""

    def __init__(
        self,
        name: str = "compiled",
        precision: str = "single",
        threads: int | None = None,
        *,
        cells: int | None = None,
        path: str | None = None,
        ranks: Ranks | None = None,
    ) -> None:
        """Without `threads`, use those available, but no more than a grid of `cells` can keep busy."""
        self.name = name
        self.precision = precision
        self.dtype = np.dtype({"single": np.float32, "double": np.float64}[precision])
        self.path = path or machine.vector_paths()[-1]
        if self.path not in machine.vector_paths():
            raise ValueError(f"this processor cannot run the {self.path} path")
        if threads is None:
            threads = available_threads(ranks)
            if cells is not None:
                threads = max(1, min(threads, cells // CELLS_PER_THREAD))
        self.threads = threads if name == "compiled" and machine.has_openmp() else 1
        if self.threads > 1:
            _survive_forks()

    def __getattr__(self, module: str) -> Any:
        if module.startswith("_") or not importlib.util.find_spec(f"slsi._twin.{module}"):
            raise AttributeError(f"there is no kernel module {module}")
        compiled = f"slsi._core.{module}_{self.path}_{self.precision}"
        kernels = importlib.import_module(compiled if self.name == "compiled" else f"slsi._twin.{module}")
        setattr(self, module, kernels)
        return kernels

    def zeros(self, *shape: int) -> np.ndarray:
        """An array in the working precision that starts on a cache line."""
        size = math.prod(shape) * self.dtype.itemsize
        raw = np.zeros(size + ALIGNMENT, np.uint8)
        start = -raw.ctypes.data % ALIGNMENT
        return raw[start : start + size].view(self.dtype).reshape(shape)


def available_threads(ranks: Ranks | None = None) -> int:
    """OMP_NUM_THREADS if it is set, or else this rank's share of the cores that affinity and quotas allow."""
    ranks = ranks or Ranks()
    requested = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if requested.isdigit() and int(requested) > 0:
        return int(requested)
    return max(1, int(min(len(usable_cores()) / ranks.on_cores, cpu_quota() / ranks.on_node)))


def usable_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {*range(os.cpu_count() or 1)}


def cpu_quota(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """The tightest processor quota of this process's control groups, in cores."""
    limits = group_limits(root, membership, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    return min((limit[0] / limit[1] for limit in limits if len(limit) == 2), default=math.inf)


def group_limits(root: Path, membership: Path, name: str, *old_names: str) -> Iterator[list[int]]:
    """The numbers in a file of each control group that sets a limit, or else in those of version 1."""
    groups = {Path(line.rpartition(":/")[2]) for line in _words(membership)} | {Path()}
    for folder in {folder for group in groups for folder in (group, *group.parents)}:
        old = root / name.partition(".")[0] / folder
        words = _words(root / folder / name) or [word for each in old_names for word in _words(old / each)]
        if words and all(map(str.isdigit, words)):
            yield [int(word) for word in words]


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


@functools.cache
def _survive_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=machine.release_threads)
