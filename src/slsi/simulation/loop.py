"""The one run loop."""

import contextlib
import datetime
import math
import shlex
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import slsi
from slsi.errors import InputError, InputWarning, InstabilityError
from slsi.models.base import Model
from slsi.options import show_duration
from slsi.simulation import configuration
from slsi.simulation.checkpoint import Checkpoint
from slsi.simulation.clock import SLACK, RunOptions, crossed, date, exact, show_date
from slsi.simulation.files import check_destination, show_bytes, unused_name
from slsi.simulation.means import Mean
from slsi.simulation.memory import check_memory
from slsi.simulation.output import Bookmark, Output
from slsi.simulation.terminal import Progress, deferred_interrupts

if TYPE_CHECKING:
    import xarray

Callback = Callable[["Simulation"], object]

CHECKPOINT_SHARE = 0.03  # of the wall time, unless `checkpoint_every` is given
CHECKPOINT_PAUSE = 2.0  # the least wall seconds between checkpoints that were asked for
SAFETY_PAUSE = 600.0  # and between those that were not


class Simulation:
    """A model with a clock, an end, callbacks, output and checkpoints.

    The keywords are the run options of the command line: `days` or `duration`, `every`, `mean`,
    `sample_every`, `start`, `output`, `checkpoint`, `checkpoint_every`, `overwrite` and `quiet`.
    Each of `callbacks` is called with the simulation after every step.
    """

    def __init__(self, model: Model, *, callbacks: Iterable[Callback] = (), **options: Any) -> None:
        self._prepare(model, callbacks, parse_run_options(options), {}, None)
        check_destinations(self.options)

    def _prepare(
        self,
        model: Model,
        callbacks: Iterable[Callback],
        options: RunOptions,
        origin: Mapping[str, Any],
        bookmark: Bookmark | None,
    ) -> None:
        self.model = model
        self.callbacks = check_callbacks(callbacks)
        self.options = options
        self.start = options.start or date("2000-01-01")
        self.steps = 0
        self.stepping_seconds = 0.0
        self._origin = origin
        self._length = options.length or 0.0
        self._every = options.every or self._length or model.dt
        self._time = Fraction(0)
        self._written = 0.0
        self._stopped = self._warned = False
        self._output = Output(options.output, self.start, options.mean, bookmark)
        self._mean: Mean | None = None
        self._checkpoint = options.checkpoint
        self._checkpointed = (-math.inf, 0.0)  # the wall clock at the last one, and what it took

    @classmethod
    def _assemble(
        cls,
        model: Model,
        callbacks: Iterable[Callback],
        options: RunOptions,
        origin: Mapping[str, Any],
        bookmark: Bookmark | None = None,
    ) -> "Simulation":
        """From parts that have been checked. `origin` is the case, its files and its options."""
        simulation = cls.__new__(cls)
        simulation._prepare(model, callbacks, options, origin, bookmark)
        return simulation

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._time, self._written = checkpoint.time, checkpoint.written
        self.steps, self.stepping_seconds = checkpoint.steps, checkpoint.stepping_seconds
        with checkpoint.state() as state:
            self.model.restore({name: each for name, each in state.items() if not _is_mean(name)})
            if self.options.mean and "mean_span" in state:
                self._mean = Mean(self.time, self.model.fields())
                self._mean.restore(state)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return float(self._time)

    @property
    def date(self) -> Any:
        """The model's date, as a cftime date."""
        return self.start + datetime.timedelta(seconds=self.time)

    def stop(self) -> None:
        """End the run after this step, as if it had reached its end."""
        self._stopped = True

    def run(self) -> "xarray.Dataset":
        """Step to the end, and return the output."""
        self._advance()
        return self.dataset()

    def dataset(self) -> "xarray.Dataset":
        """The output so far, also after a run that was interrupted or went unstable."""
        return self._output.dataset()

    def _advance(self) -> None:
        self._stopped = False
        with deferred_interrupts() as interrupts, self._writing(), self._progress() as show:
            try:
                while not (self._finished or interrupts):
                    before = self.time
                    self._step()
                    for callback in self.callbacks:
                        callback(self)
                    self._record(before)
                    if self._checkpoint_due(before):
                        self._save()
                    show(self.time)
            except InstabilityError as error:
                when = f"The run went unstable in step {self.steps + 1}, after {self._when()}."
                raise InstabilityError(f"{when} {error}{self._save_last_good()}") from None
            if not self._finished:
                raise KeyboardInterrupt(f"Interrupted at {self._when()}.{self._save_and_advise()}")
            if self.options.checkpoint:
                self._save()
            elif self._checkpoint:
                self._checkpoint.unlink(missing_ok=True)

    @property
    def _finished(self) -> bool:
        return self._stopped or self.time >= self._length - SLACK * self.model.dt

    def _step(self) -> None:
        dt, began = self.model.dt, perf_counter()
        self.model.step(self.time)
        self.stepping_seconds += perf_counter() - began
        self._time += exact(dt)
        self.steps += 1

    # Output

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        fields = self.model.fields()
        if self.options.mean:
            self._mean = self._mean or Mean(self.time, fields)
        with self._explaining_write_errors():
            specimen = self._mean.result() if self._mean else fields
            self._output.open(self._attributes(), self.model.constants(), specimen)
        try:
            self._check_room()
            if self._output.latest is None and not self._mean:
                with self._explaining_write_errors():
                    self._output.write(fields, self.time, self.time, self.stepping_seconds)
            del fields, specimen
            self._record(self.time)  # an output that a full disk prevented
            if not self.options.checkpoint:
                self._checkpointed = (perf_counter(), 0.0)
            yield
        finally:
            with contextlib.suppress(OSError):  # every record is already in place
                self._output.close(self.stepping_seconds)

    def _record(self, before: float) -> None:
        """Sample and write whatever is due now that the clock has moved on from `before`."""
        now, dt = self.time, self.model.dt
        due = crossed(self._every, self._written, now, dt) or (self._finished and now > self._written)
        if self._mean and now > self._mean.sampled:
            interval = self.options.sample_every
            if due or interval is None or crossed(interval, before, now, dt):
                self._mean.sample(now, self.model.fields())
        if not due:
            return
        self._warn_if_late()
        self._write()
        self._written = now
        if self._mean:
            self._mean.reset()

    def _write(self) -> None:
        if self._output.latest is not None and self._output.latest >= self.time:
            return  # a resumed run is repeating what was written after its checkpoint
        since = self._mean.since if self._mean else self.time
        fields = self._mean.result() if self._mean else self.model.fields()
        with self._explaining_write_errors():
            self._output.write(fields, since, self.time, self.stepping_seconds)

    def _warn_if_late(self) -> None:
        dt = self.model.dt
        target = self._length if self._finished else (self.time + SLACK * dt) // self._every * self._every
        if self.time - target > SLACK * dt and not (self._warned or self._stopped):
            self._warned = True
            warnings.warn(
                f"Steps of {show_duration(dt)} do not land on {show_duration(target)}, so that output is at "
                f"{show_duration(self.time)}, and is stamped so. Choose a dt that divides the output "
                "interval and the length of the run.",
                InputWarning,
                stacklevel=2,
            )

    def _check_room(self) -> None:
        times = (self._length - self.time) / max(self._every, self.model.dt) + 1
        size, path = times * self._output.record_size, self.options.output
        if path is None:
            check_memory(2 * size, "Keeping the output", "Give an output file, or write less often.")
        elif size > (free := shutil.disk_usage(path).free):
            warnings.warn(
                f"The output {path} will grow by {show_bytes(size)}, and its disk has {show_bytes(free)} free.",
                InputWarning,
                stacklevel=2,
            )

    @contextlib.contextmanager
    def _explaining_write_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = self._save_and_advise() if self.steps and self._output.bookmark else ""
            raise InputError(
                f"The output {self.options.output} cannot be written at {self._when()} ({error.strerror}). "
                f"The times written before are intact. Make room on its disk.{advice}"
            ) from None

    def _configuration(self) -> dict[str, Any]:
        """The options that repeat the run, with every default resolved."""
        run = self.options.to_mapping()
        kept = {"days", "duration", "every", "mean", "sample_every", "start", "checkpoint_every"}
        run = {name: value for name, value in run.items() if name in kept}
        return run | dict(self._origin) | self.model.options.to_mapping()

    def _attributes(self) -> dict[str, Any]:
        case = self._origin.get("case")
        now = datetime.datetime.now(datetime.UTC)
        return {
            "title": f"slsi {case or self.model.kind}",
            "source": f"slsi {slsi.__version__}, {self.model.kind} model",
            "history": f"{now:%Y-%m-%dT%H:%M:%SZ} slsi ran from {show_date(self.date)}",
            "slsi_version": slsi.__version__,
            "model": self.model.kind,
            **({"case": case} if case else {}),
            "start": show_date(self.start),
            "configuration": configuration.dumps(self._configuration()),
        }

    # Checkpoints

    def _checkpoint_due(self, before: float) -> bool:
        if self._finished or not (self.options.checkpoint or self.options.output):
            return False
        if self.options.checkpoint_every:
            return crossed(self.options.checkpoint_every, before, self.time, self.model.dt)
        last, cost = self._checkpointed
        pause = CHECKPOINT_PAUSE if self.options.checkpoint else SAFETY_PAUSE
        return perf_counter() - last >= max(pause, cost / CHECKPOINT_SHARE)

    def _save(self) -> Path | None:
        """Write a checkpoint, beside the output if none was named. A run in memory writes no file."""
        if self._checkpoint is None and self.options.output:
            self._checkpoint = unused_name(self.options.output.with_suffix(".checkpoint.nc"))
        if self._checkpoint is None:
            return None
        began = perf_counter()
        checkpoint = Checkpoint(
            self._checkpoint,
            self.model.kind,
            self._configuration(),
            self.start,
            self._time,
            self.steps,
            self.stepping_seconds,
            self._written,
            self._output.bookmark,
        )
        try:
            self._output.sync()  # a checkpoint must never be ahead of the output
            checkpoint.save(self.model.state() | (self._mean.state() if self._mean else {}))
        except OSError as error:
            raise InputError(
                f"The checkpoint {self._checkpoint} cannot be written at {self._when()} ({error.strerror}). "
                "Any earlier checkpoint, and the output so far, are intact. Make room on its disk."
            ) from None
        self._checkpointed = (perf_counter(), perf_counter() - began)
        return self._checkpoint

    def _save_and_advise(self) -> str:
        try:
            path = self._save()
        except InputError as error:
            return f" {error}"
        return f" To go on: slsi resume {shlex.quote(str(path))}" if path else ""

    def _save_last_good(self) -> str:
        try:
            if not self._mean:
                self._write()
            path = self._save()
        except InputError as error:
            return f" {error}"
        places = [f"the checkpoint {path}"] if path else []
        if self.options.output and not self._mean:
            places.append(f"the last time in {self.options.output}")
        return f" The last good state is {' and '.join(places)}." if places else ""

    # Messages

    def _when(self) -> str:
        return f"{show_date(self.date)} (+{show_duration(self.time)})"

    @contextlib.contextmanager
    def _progress(self) -> Iterator[Callable[[float], None]]:
        if self.options.quiet:
            yield lambda _time: None
            return
        progress = Progress(self.time, self._length, lambda: (show_date(self.date), self.model.summary()))
        try:
            yield progress.update
        finally:
            progress.close(self.time)


def _is_mean(name: str) -> bool:
    return name == "mean_span" or name.startswith(("mean_integral_", "mean_latest_"))


def parse_run_options(values: Mapping[str, Any]) -> RunOptions:
    options = RunOptions.parse(values)
    if options.days is not None and options.duration is not None:
        raise InputError("Options days and duration both set the length of the run. Give only one.")
    if options.length is None:
        raise InputError("The run has no length. Give days, or a duration such as 36h.")
    if options.checkpoint_every and not (options.checkpoint or options.output):
        raise InputError("Option checkpoint_every needs a file to write. Give checkpoint as well.")
    return options


def check_callbacks(callbacks: Any) -> list[Callback]:
    callbacks = list(callbacks) if isinstance(callbacks, Iterable) else [callbacks]
    if not all(map(callable, callbacks)):
        raise InputError("Option callbacks takes functions of the simulation, which only Python can supply.")
    return callbacks


def check_destinations(options: RunOptions, inputs: Iterable[Path] = ()) -> None:
    keep = list(inputs)
    for role, path in (("output", options.output), ("checkpoint", options.checkpoint)):
        if path:
            check_destination(path, role, options.overwrite, keep)
            keep.append(path)
