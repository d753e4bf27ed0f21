"""Turning whatever a user gives as physics into a `Parameterisation`, the one form that the models run."""

import inspect
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from slsi.numerics.patch import Patch
from slsi.physics.parameterisation import Parameterisation
from slsi.physics.process import Atmosphere, Layers, Physics, Process, Tendencies
from slsi.physics.suite.attributes import Attributes
from slsi.physics.suite.validation import name_of
from slsi.physics.varying_levels import CURE
from slsi.support.longitudes import check_longitudes

NO_EFFECT = 1e-9  # per second, of any field


def _explaining(function: Physics, air: Atmosphere) -> Tendencies:
    """Call a user's code. If it fails as code for sigma levels does on hybrid ones, add the cure."""
    try:
        return function(air)
    except (IndexError, TypeError, ValueError) as error:
        frames = traceback.walk_tb(error.__traceback__)
        names = {name for frame, _ in frames for name in frame.f_code.co_names}
        if air.levels.is_hybrid and names & {"sigma", "thickness"}:
            error.add_note(
                "This run has hybrid levels, on which air.sigma and air.thickness have the shape of air.ta. "
                + CURE
            )
        raise


class PlainFunction(Parameterisation[None]):
    """A function of the air, which remembers nothing."""

    def __init__(self, function: Physics) -> None:
        self._function = function

    def respond(self, air: Atmosphere, memory: None) -> tuple[Tendencies, None]:
        answer = _explaining(self._function, air)
        if air.time == 0 and "lon" in getattr(getattr(self._function, "__code__", None), "co_names", ()):
            self._check_longitudes(air, answer)
        return answer, None

    def _check_longitudes(self, air: Atmosphere, answer: Tendencies) -> None:
        """Call the function again with other longitudes, but only if it has so far had no effect."""

        def effect(tendencies: Tendencies) -> np.ndarray:
            values = (x.values if isinstance(x, Layers) else x for x in tendencies.values())
            return sum(np.abs(np.array(x, float, ndmin=3)).max(axis=0) for x in values) + 0 * air.ps

        def with_longitudes(lon: np.ndarray) -> np.ndarray:
            return effect(self._function(replace(air, lon=lon)))

        with suppress(AttributeError, TypeError, ValueError):  # `checked_answer` explains a wrong answer
            if answer and (own := effect(answer)).max() < NO_EFFECT:
                check_longitudes(with_longitudes, air.lon, own, f"physics {name_of(self._function)}")


@dataclass(eq=False)
class Version:
    """The attributes of a user's process at one time. The latest version is the attributes themselves."""

    is_fresh: bool = False
    """Whether the process has just been started, so that its next call is a trial, to leave no trace."""
    put_back: Callable[[], None] | None = None
    """Once the attributes have moved on, the function that makes them this version again."""


class AttributeAdapter(Parameterisation[Version]):
    """A user's callable that keeps its memory in its attributes, which are copied before each call."""

    def __init__(self, process: Any, attributes: Attributes) -> None:
        self._process, self._attributes, self.latest = process, attributes, Version()

    def initial_memory(self, air: Atmosphere) -> tuple[Tendencies, Version]:
        self._move_to(Version(is_fresh=True))
        self._attributes.waiting = None
        return _explaining(self._process.start, air), self.latest

    def respond(self, air: Atmosphere, memory: Version) -> tuple[Tendencies, Version]:
        self.reinstate(memory)
        self._move_to(Version())
        self._attributes.complete(lambda process: process.start(air))
        return _explaining(self._process, air), self.latest

    def reinstate(self, version: Version) -> None:
        """Give the process the attributes of this version."""
        if put_back := version.put_back:
            self._move_to(version)
            put_back()
            version.put_back = None

    def _move_to(self, version: Version) -> None:
        self.latest.put_back = self._attributes.undoer(thorough=self.latest.is_fresh)
        self.latest = version


class Member(NamedTuple):
    """One item of a model's physics."""

    given: Any
    """The process or the function, as the user or the catalogue gave it."""
    runner: Parameterisation[Any]
    attributes: Attributes
    """The attributes for checkpoints. Those of a built-in process are only its constants."""

    def blank_memory(self) -> Any:
        """The memory before the process is started, or after a checkpoint has set its attributes."""
        return self.runner.latest if isinstance(self.runner, AttributeAdapter) else None

    def reinstate(self, memory: Any) -> None:
        if isinstance(self.runner, AttributeAdapter):
            self.runner.reinstate(memory)

    @property
    def has_start(self) -> bool:
        """Whether the process sets itself up, and so may not look at the surface again."""
        start = getattr(type(self.given), "start", None) if isinstance(self.given, Process) else Process.start
        return bool(self.given.memory_type) if start is Parameterisation.start else start is not Process.start


def as_member(given: Physics, patch: Patch) -> Member:
    """Wrap a user's physics, even a subclass of ours, which may keep attributes. Built-in ones run as is."""
    attributes = Attributes(given, patch)
    if isinstance(given, Parameterisation) and given.is_built_in():
        return Member(given, given, attributes)
    runner = PlainFunction(given) if inspect.isfunction(given) else AttributeAdapter(given, attributes)
    return Member(given, runner, attributes)
