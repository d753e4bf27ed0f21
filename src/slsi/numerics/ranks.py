"""The processes that share one run: a single one, unless an MPI launcher started several."""

import contextlib
import contextvars
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from slsi.errors import InputError, require

T = TypeVar("T")

LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),  # Open MPI
    ("PMI_SIZE", "PMI_RANK"),  # MPICH and its relatives
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),  # srun. A batch script is no step, whatever its tasks.
)

_alone = contextvars.ContextVar("alone", default=False)


class Ranks:
    """One process. `mpi.MpiRanks` does the same for several, where all of them must make each call."""

    rank, size = 0, 1
    on_node = 1
    """How many share this machine's memory."""
    on_cores = 1
    """How many may run on this one's cores."""

    def meet(self, purpose: str, value: float = 0) -> float:
        """Wait until all have come for the same purpose, and return the greatest of their values."""
        return value

    def any(self, purpose: str, condition: object) -> bool:
        return self.meet(purpose, bool(condition)) > 0

    def gather(self, value: T) -> list[T]:
        """Everyone's values, in order."""
        return [value]

    def first(self, action: Callable[[], T]) -> T:
        """The first rank acts, and all get the result."""
        return action()

    def deal(self, parts: Iterator[T]) -> T:
        """The first rank goes through the parts, and each rank in turn gets one."""
        return next(parts)

    def together(self) -> contextlib.AbstractContextManager[None]:
        """A block in which an exception on one rank is raised on all."""
        return contextlib.nullcontext()


class Launch(NamedTuple):
    size: int = 1
    rank: int = 0


def launch() -> Launch:
    """What a launcher says of this process. The threads and children that it starts work alone."""
    children = sys.modules.get("multiprocessing")
    worker = threading.current_thread() is not threading.main_thread() or (
        children and children.parent_process()
    )
    if worker or _alone.get():
        return Launch()
    for size, rank in LAUNCHERS:
        shell = size.startswith("SLURM") and "SLURM_PTY_PORT" in os.environ  # srun --pty serves one task
        values = os.environ.get(size, ""), os.environ.get(rank, "")
        if all(map(str.isdigit, values)) and not shell:
            return Launch(*map(int, values))
    return Launch()


def current_ranks() -> Ranks:
    size = launch().size
    return _connect(size) if size > 1 else Ranks()


@functools.cache
def _connect(size: int) -> Ranks:
    purpose = f"A launcher started {size} copies of this program, and sharing one run between them"
    try:
        world = require("mpi4py.MPI", "mpi", purpose).COMM_WORLD
    except RuntimeError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{purpose} needs an MPI library ({cause}). Load one, or pip install mpich."
        ) from None
    if world.size != size:
        raise InputError(
            f"{purpose} needs them connected, but MPI sees {world.size}. Use the mpiexec of the MPI library "
            "that mpi4py loads, or tell srun how to reach it, as with --mpi=pmix."
        )
    from slsi.numerics.mpi import MpiRanks

    return MpiRanks(world)


@contextlib.contextmanager
def alone() -> Iterator[None]:
    """Models made here are whole, even in a worker that a launcher started."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def refuse_copies(what: str) -> None:
    if (size := launch().size) > 1:
        raise InputError(
            f"{what} cannot be split between ranks, and a launcher started {size} copies of it. Start just "
            "one. Only the global model and its shallow-water form run on several ranks."
        )
