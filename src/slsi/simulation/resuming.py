"""Resuming: turning a checkpoint into a simulation that goes on bit for bit."""

import dataclasses
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import slsi
from slsi.cases import CASES, FILE_CASES, MODELS
from slsi.cases.case import FileCase
from slsi.io.writing import configuration
from slsi.io.writing.checkpoint import Checkpoint
from slsi.io.writing.files import absolute, check_destination, global_attribute
from slsi.io.writing.output import Bookmark, Resumption
from slsi.models.atmosphere.checkpoints import saved_units
from slsi.models.atmosphere.species import SPECIES
from slsi.models.base import Model
from slsi.parcels.options import ParcelOptions
from slsi.physics import (
    BoundaryLayer,
    Land,
    MoistConvection,
    MountainDrag,
    Precipitation,
    Radiation,
    SlabOcean,
)
from slsi.physics.catalogue import PhysicsOptions
from slsi.simulation.loop import Callback, Simulation
from slsi.simulation.plan import (
    Plan,
    cases_with,
    find_case,
    input_list,
    overlay,
)
from slsi.simulation.settings import PASSING, RunOptions, inputs_of
from slsi.simulation.versions import upgraded
from slsi.support.constants import PYTHON
from slsi.support.errors import InputError, InputWarning
from slsi.support.options import DAY, option_names, show_duration, suggest

CHANGEABLE = [*(name for name in option_names(RunOptions) if name != "start"), "threads", "backend"]
"""The options that may differ from those of the original run."""
INCIDENTAL = {*PASSING, *option_names(ParcelOptions)}
INCIDENTAL |= {"days", "duration", "threads", "compress", "checkpoint_every"}
"""The options of a resumed run that change no value in its output."""
CONSTANT = re.compile(r"\w+=[^,()]*")  # in the text of a process
CHANGED_PHYSICS = {
    Radiation: "the radiation has new gases, clouds and haze",
    MountainDrag: "the mountains' drag is stronger and the top's friction is weaker",
    SlabOcean: "thick ice insulates more",
    Land: "dry soil evaporates less",
    BoundaryLayer: "the sea is smoother",
    MoistConvection: "moist convection has downdraughts, carries the wind and is retuned",
    Precipitation: "large-scale precipitation begins in drier air",
}
"""How the processes differ from those of the releases that wrote format versions 1 and 2."""


def resumed(path: Path, given: Mapping[str, Any], callbacks: Iterable[Callback] = ()) -> Simulation:
    checkpoint = Checkpoint.read(path)
    model_type = model_of(checkpoint.model, path)
    known = [*option_names(model_type.options_type), *option_names(RunOptions)]
    if (case := checkpoint.configuration.get("case")) in CASES | FILE_CASES:
        known += option_names(find_case(case).options_type)
    saved = upgraded(checkpoint.configuration, model_type.kind, known)
    saved.pop("threads", None)  # this may be another machine
    adjustable = [name for name in model_type.adjustable if name in known]
    _check_changes(saved, given, adjustable)
    values = overlay(saved, given)
    if "physics" in saved and given.get("physics") is not None:
        parsed = model_type.options_type.parse({"physics": given["physics"]})
        values["physics"] = _physics(saved["physics"], parsed.physics)
    if given.get("files") is not None:
        values["files"] = absolute(input_list(given["files"], values["case"]))
    model_options = {
        name: values.pop(name) for name in option_names(model_type.options_type) if name in values
    }
    configuration.refuse_python_objects(model_options)
    run = {name: values.pop(name) for name in CHANGEABLE if name in values}
    options = dataclasses.replace(RunOptions.checked(run), start=checkpoint.clock.start)
    time = checkpoint.clock.time
    if options.length < time and ("days" in given or "duration" in given):
        raise InputError(
            f"The checkpoint {path} is already {show_duration(time)} into the run, and the length counts "
            f"from the original start. Give more than {time / DAY:g} days."
        )
    inputs = inputs_of(values | model_options | run)
    options, bookmark = _destinations(checkpoint, options, inputs)
    model_type.require_room(model_options)

    checkpoint = dataclasses.replace(checkpoint, output=bookmark)
    origin = {name: value for name, value in values.items() if name != "start"}
    model = model_type(**model_options)
    simulation = Simulation._assemble(model, callbacks, options, origin, checkpoint)
    chosen = configuration.plain(model.options.to_mapping())
    if any(given.get(name) is not None and chosen.get(name) != saved.get(name) for name in adjustable):
        model.forget_past()
    _warn_of_changed_physics(checkpoint, model)
    if bookmark:
        simulation._recorder.output.resumption = _resumption(checkpoint, saved, given, simulation)
    if values.get("case") in FILE_CASES and model.needs_files:
        if values.keys() & {"fetch", "outer_mesh"}:  # the input is made again, as the saved options made it
            objects = {name: x for name, x in model_options.items() if name in ("physics", "threads")}
            values = saved | values | objects | {"server": options.server, "quiet": options.quiet}
        _reopen(model, values, options.length)
    if simulation.finished:
        longer = 2 * time or DAY
        example = f"--duration {show_duration(longer)}" if longer % DAY else f"--days {longer / DAY:g}"
        warnings.warn(
            f"The run in {path} has reached its end, at {checkpoint.clock}, so no step is taken. To extend "
            f"it, give a length that counts from the original start, such as {example}.",
            InputWarning,
            stacklevel=3,
        )
    return simulation


def _warn_of_changed_physics(checkpoint: Checkpoint, model: Model) -> None:
    """Say which processes do not act as they did in the release that wrote the checkpoint."""
    if checkpoint.configuration.get("format_version") not in (1, 2):
        return
    if not isinstance(options := model.options, PhysicsOptions):
        return
    changes = [words for kind, words in CHANGED_PHYSICS.items() if options.has(kind)]
    with checkpoint.state() as state:
        tracers = [name for name in saved_units(state) if name not in SPECIES]
    if tracers and options.has(BoundaryLayer, MoistConvection):
        changes.append(
            f"the boundary layer and moist convection now mix the tracers, so {', '.join(tracers)} will "
            "spread faster"
        )
    if changes:
        warnings.warn(
            f"The physics has changed since {checkpoint.path} was written, and the run will not go on as in "
            f"that release: {'; '.join(changes)}.",
            InputWarning,
            stacklevel=4,
        )


def _resumption(
    checkpoint: Checkpoint, saved: Mapping[str, Any], given: Mapping[str, Any], simulation: Simulation
) -> Resumption:
    """Find out whether the run will repeat any times that its output has after the checkpoint."""
    assert checkpoint.output
    path, now = checkpoint.output.path, configuration.plain(simulation._configuration())
    written = configuration.loads(str(global_attribute(path, "configuration")), path)
    before = configuration.plain(saved)
    changed = {name for name in [*given, "sample_every"] if now.get(name) != before.get(name)}
    changed |= {name for name in saved.keys() & written.keys() if saved[name] != written[name]}
    names = sorted(changed - INCIDENTAL)
    doubt, versions = None, (configuration.FORMAT_VERSION, slsi.__version__)
    if simulation.callbacks or configuration.python_objects(now):
        doubt = "slsi cannot tell whether this run's Python code is the same as theirs"
    elif (written.get("format_version"), global_attribute(path, "slsi_version")) != versions:
        doubt = "another version of slsi wrote them"
    change = f"they were made with another {', '.join(names)}" if names else None
    return Resumption(checkpoint.clock.time, simulation.options.length, change, doubt)


def _check_changes(saved: Mapping[str, Any], given: Mapping[str, Any], adjustable: list[str]) -> None:
    for name, value in given.items():
        if name in CHANGEABLE + adjustable or (name == "files" and name in saved) or value is None:
            continue
        if name not in saved and not cases_with(name):
            raise InputError(f"Unknown option '{name}' for resuming. {suggest(name, CHANGEABLE)}")
        if not (_is_object if name == "physics" else configuration.python_objects)(saved.get(name)):
            raise InputError(why_fixed(name, adjustable))


def _physics(saved: list[str], given: Any) -> list[Any]:
    """Return the physics to resume with. If given just the saved objects, keep the other processes."""
    items = list(given)
    for is_passed in configuration.python_objects, _is_object:
        if len(items) == sum(map(bool, map(is_passed, saved))) < len(saved) and all(map(callable, items)):
            remaining = iter(items)
            items = [next(remaining) if is_passed(name) else name for name in saved]
            kept = ", ".join(item.partition("(")[0] for item in items if isinstance(item, str))
            message = f"The saved run's physics also has {kept}, which it keeps."
            warnings.warn(message, InputWarning, stacklevel=4)
    names = configuration.plain(items)
    # Before format version 3, a built-in object was recorded without its constants.
    bare = [PYTHON + name.removeprefix(PYTHON).partition("(")[0] for name in names]
    if len(names) != len(saved) or any(old not in new for old, *new in zip(saved, names, bare, strict=True)):
        before, now = (_outline(one, other) for one, other in ((saved, names), (names, saved)))
        message = f"The saved run's physics was {before}, but it goes on with {now}."
        warnings.warn(message, InputWarning, stacklevel=4)
    return items


def _is_object(saved: Any) -> bool:
    """Whether a saved option, or an item of it, was given as an object rather than by a name."""
    if isinstance(saved, list):
        return any(map(_is_object, saved))
    return bool(configuration.python_objects(saved)) or (isinstance(saved, str) and "(" in saved)


def _outline(physics: list[str], other: list[str]) -> str:
    """The names of some processes, with the constants that they do not share with the other list's."""
    outlines = []
    for text in physics:
        name = text.removeprefix(PYTHON).partition("(")[0]
        others = [set(CONSTANT.findall(each)) for each in other if f"{name}(" in each]
        own = [each for each in CONSTANT.findall(text) if others and each not in set.union(*others)]
        outlines.append(f"{name}({', '.join(own)})" if own else name)
    return ", ".join(outlines) or "none"


def why_fixed(name: str, adjustable: Iterable[str]) -> str:
    return (
        f"Option {name} cannot be given when resuming, because the checkpoint fixes it. To change it, run "
        "again from the start, or start a global forecast from a time of the output, with `slsi forecast "
        f"OUTPUT --start DATE`. Only these can change when resuming: {', '.join([*CHANGEABLE, *adjustable])}."
    )


def model_of(kind: str, path: Path) -> type[Model]:
    """A built-in model, or one of the user's own that this process has defined."""
    if kind in MODELS:
        return MODELS[kind].load()
    defined: list[type[Model]] = [Model]  # type: ignore[type-abstract]
    for model in defined:
        defined.extend(model.__subclasses__())
    for model in reversed(defined):
        if vars(model).get("kind") == kind:
            return model
    raise InputError(
        f"The checkpoint {path} is of a model '{kind}' that slsi does not have. "
        "Resume it from Python, after importing the model's class."
    )


def _destinations(
    checkpoint: Checkpoint, options: RunOptions, inputs: list[Path]
) -> tuple[RunOptions, Bookmark | None]:
    """Choose a resumed run's files: its own output and checkpoint, or new ones that leave those alone."""
    bookmark = checkpoint.output
    output = options.output or (bookmark.path if bookmark else None)
    found = global_attribute(output, "tracking_id") if output else None
    continues = bookmark is not None and found == bookmark.tracking_id
    if continues and options.mean != checkpoint.configuration.get("mean", False):
        raise InputError(f"Means and instants cannot share the output {output}. Give a new file with -o.")
    if continues and set(options.variables or ()) != set(checkpoint.configuration.get("variables", ())):
        raise InputError(f"The variables of the output {output} cannot change. Give a new file with -o.")
    if output and not continues and not options.output:
        raise InputError(
            f"The run's output {output} is missing, or is no longer the file that it wrote. With -o, give "
            "its new place, or a new file for the rest of the run."
        )
    if output:
        check_destination(output, "output", options.overwrite, [*inputs, checkpoint.path], own=continues)
    target = options.checkpoint or (checkpoint.path if continues or not output else None)
    if target:
        own = target.resolve() == checkpoint.path.resolve()
        check_destination(
            target, "checkpoint", options.overwrite, [*inputs, *filter(None, [output])], own=own
        )
    options = dataclasses.replace(options, output=output, checkpoint=target)
    return options, bookmark._replace(path=output) if bookmark and output and continues else None


def _reopen(model: Model, origin: dict[str, Any], length: float) -> None:
    case = find_case(origin["case"])
    if isinstance(case, FileCase) and case.reopen:
        plan = Plan.from_options(origin)
        split = plan.split()
        archive, _ = plan.open_input(length)
        case.reopen(model, archive, case.options_type.parse(split["case"]), length)
