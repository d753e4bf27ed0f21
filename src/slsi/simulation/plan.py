"""Turning a case or a configuration, and the user's options, into a simulation that is ready to run."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from slsi.cases import CASES, FILE_CASES, variants
from slsi.cases.case import Case, FileCase
from slsi.initialisation import fetched_input
from slsi.initialisation.file_levels import level_file, with_file_levels
from slsi.initialisation.start import as_sources, open_input
from slsi.io.dates import parse_date
from slsi.io.fetching.options import FetchOptions, nudging_source
from slsi.io.writing import configuration
from slsi.io.writing.files import absolute
from slsi.io.writing.parallel_files import require_agreement
from slsi.models.base import Model
from slsi.parallel.launch import current_ranks
from slsi.simulation import nests
from slsi.simulation.loop import Callback, Simulation, check_callbacks
from slsi.simulation.settings import RunOptions, inputs_of
from slsi.simulation.versions import upgraded
from slsi.support.clock import divides, fitted_step
from slsi.support.errors import InputError
from slsi.support.options import (
    Options,
    file_path,
    nearest,
    option_names,
    show_duration,
    split_options,
    suggest,
)

DEFAULTS = {"days": 1, "every": "6h"}


@dataclasses.dataclass(frozen=True)
class Plan:
    """A case, its input and its options. Making one checks them, and computes nothing."""

    name: str
    variant: str | None
    case: Case | FileCase
    source: list[Any] | None
    """Paths or Datasets, for a case that starts from files and does not fetch them."""
    given: Mapping[str, Any]
    saved_in: Path | None = None
    """The configuration file that the plan came from, if any."""
    levels_from: Any = None
    """The file that the coefficients of the levels came from, if any."""

    @classmethod
    def make(cls, target: Any, options: Mapping[str, Any]) -> Self:
        """Make the plan for `target`, a case's name or a configuration's path, which `options` override."""
        plan = cls.from_options(overlay(saved_options(target), options))
        return plan if target == plan.name else dataclasses.replace(plan, saved_in=file_path(target))

    @classmethod
    def from_options(cls, options: Mapping[str, Any], others: Iterable[str] = ()) -> Self:
        """Make a plan from options. `others` are the caller's own names, to be offered for a misspelt one."""
        given = nests.with_outer_domains(options) if options["case"] == "regional" else dict(options)
        configuration.refuse_python_objects(given)
        name, variant, source = given.pop("case"), given.pop("model", None), given.pop("files", None)
        case = find_case(name, variant)
        if isinstance(case, FileCase):
            fetched_input.check_input(name, source, given)
            source = None if source is None else input_list(source, name)
            given |= case.fallbacks(given)
        elif source is not None:
            raise InputError(f"The case {name} reads no files. To start from files, use slsi forecast.")
        plan = cls(name, variant, case, source, with_file_levels(given), levels_from=level_file(given))
        plan.split(others)
        fetched_input.warn_of_idle_options(given)
        return plan

    @property
    def inputs(self) -> list[Path]:
        """The files that the run reads, and so must not write."""
        return inputs_of({**self.given, "files": [*(self.source or []), *filter(None, [self.levels_from])]})

    def split(self, others: Iterable[str] = ()) -> dict[str, dict[str, Any]]:
        """The options of each group, over the case's defaults."""
        groups = option_groups(self.case)
        known = [name for group in groups.values() for name in option_names(group)]
        values = overlay(self.case.defaults, self.given)
        if isinstance(self.case, Case):
            values = overlay(self.case.dependent_defaults(overlay(DEFAULTS, values)), values)
        values = overlay(DEFAULTS, values)
        for name in values:
            if name not in known:
                known += [*others, "case", "files", "model"]
                unknown = f"Unknown option '{name}' for {self.name}. {suggest(name, known)}"
                raise InputError(why_foreign(name, self.name, self.variant, known) or unknown)
        return split_options(values, groups)

    def parsed(self) -> dict[str, Any]:
        """Every option that has a value before the model is built, in its standard spelling."""
        groups = option_groups(self.case)
        parsed: dict[str, Any] = {}
        for title, values in self.split().items():
            parsed = groups[title].parse(values).to_mapping() | parsed
        return parsed

    def memory_needed(self) -> float:
        model = self.case.model
        return model.memory_needed(model.options_type.parse(self.split()["model"]))

    def build(self, callbacks: Iterable[Callback] = ()) -> Simulation:
        """Make the model and its initial state."""
        split = self.split()
        callbacks = check_callbacks(callbacks)
        run = RunOptions.checked(split["run"])
        run.check_destinations([*self.inputs, *filter(None, [self.saved_in])])
        self.case.model.require_room(split["model"])
        require_agreement(current_ranks(), {"case": self.name, **self.parsed()})
        options = self.case.options_type.parse(split["case"])
        origin = {"case": self.name, "model": self.variant, **options.to_mapping()}
        if isinstance(self.case, Case):
            model, run = self._model(split["model"], run)
            self.case.initialise(model, options)
        else:
            if self._is_nested:
                nests.rehearse(self, run)
            archive, reading = self.open_input(run.length)
            model, run = self._model(self.model_options(archive), run)
            run.check_intervals(model)  # before the digital filter takes any step
            start = self.case.initialise(model, archive, options, run.length)
            run = dataclasses.replace(run, start=parse_date(start))
            origin |= {"files": absolute(self.source)} if self.source else {}
            origin |= FetchOptions.parse(split["fetch"]).to_mapping() | reading.to_mapping()
        return Simulation._assemble(model, callbacks, run, origin)

    def open_input(self, length: float) -> tuple[Any, Options]:
        """The archive of the files, of their download or of an outer domain, and the options for reading."""
        assert isinstance(self.case, FileCase)
        if self._is_nested:
            output, start = nests.run_parent(self, length)
            reading = option_groups(self.case)["input"].parse(self.split()["input"] | {"start": start})
            return open_input([output], {"input": {}}, self.case.model)[0], reading
        seconds = length if self.case.reopen and self.given.get("driving_model") != "global" else 0.0
        return open_input(self.source, self.split(), self.case.model, seconds, bool(self.given.get("quiet")))

    @property
    def _is_nested(self) -> bool:
        return bool(self.given.get("outer_mesh") or self.given.get("outer_size"))

    def prefetched(self) -> Self:
        """Fill the cache and fix the start, for many runs that must agree on which run is the latest."""
        split, given = self.split(), dict(self.given)
        run = RunOptions.checked(split["run"])
        if given.get("fetch") and self._is_nested:
            given["start"] = nests.parent_plan(self, run.length).prefetched().given["start"]
        elif given.get("fetch"):
            given["start"] = self.open_input(run.length)[1].to_mapping()["start"]
        if nudging_source(run.nudge) and given.get("start"):
            model = self.case.model.options_type.parse(split["model"])
            fetched_input.fetch_targets(
                given | {"nudge": run.nudge}, given["start"], model, run.length, run.quiet
            )
        return dataclasses.replace(self, given=given)

    def model_options(self, archive: Any) -> dict[str, Any]:
        """Return the model's options for a case that starts from files, on which its defaults may depend."""
        assert isinstance(self.case, FileCase)
        return self.split()["model"] | dict(self.case.input_fallbacks(self.given, archive))

    def _model(self, options: Mapping[str, Any], run: RunOptions) -> tuple[Model, RunOptions]:
        """Build the model. If its step misses the output times, adjust whichever the user did not choose."""
        model = self.case.model(**options)
        dt, every = model.options.dt, run.stride
        if dt is None or every is None:  # a model that picks each step itself
            return model, run
        if "dt" in self.given:
            if "every" not in self.given and every == run.every and not divides(dt, every):
                run = dataclasses.replace(run, every=dt * math.ceil(every / dt))
        elif (fitted := fitted_step(dt, every, run.length)) != dt:
            del model
            model = self.case.model(**{**options, "dt": show_duration(fitted)})
        return model, run


def overlay(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    """Merge options, with `upper` taking precedence. A length in either form replaces one in the other."""
    upper = {name: value for name, value in upper.items() if value is not None}
    replaced = {"days", "duration"} if upper.keys() & {"days", "duration"} else set()
    if (replaced or "every" in upper) and "sample_every" in lower and RunOptions.has_default_sampling(lower):
        replaced.add("sample_every")  # which is to follow the new interval
    return {name: value for name, value in lower.items() if name not in replaced} | upper


def saved_options(target: Any, others: Iterable[str] = ()) -> dict[str, Any]:
    """What a case's name or a configuration file stands for. `others` are the caller's own option names."""
    if isinstance(target, str) and (target in CASES or target in FILE_CASES):
        return {"case": target}
    if not isinstance(target, str | os.PathLike) or not str(target).strip():
        raise InputError(f"{target!r} is not a case or a configuration file. `slsi cases` lists the cases.")
    path = file_path(target)
    if path.suffix.lower() != ".toml" and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        return {"case": str(target)}
    values = configuration.read(path)
    if not values.keys() & {"case", "files", "fetch"}:
        tables = [name for name, value in values.items() if isinstance(value, dict)]
        near = [name for name in values if nearest(name, ["case", "files"])]
        if near:
            raise InputError(f"Unknown option '{near[0]}' in {path}. {suggest(near[0], ['case', 'files'])}")
        raise InputError(
            f'{path} does not say what to run. Add a line such as case = "baroclinic-wave" or files = '
            '["analysis.nc"]' + (f", and remove the heading [{tables[0]}]." if tables else ".")
        )
    values = {"case": "forecast"} | values
    values = nests.with_outer_domains(values) if values["case"] == "regional" else values
    case = find_case(values["case"], values.get("model"))
    known = [name for group in option_groups(case).values() for name in option_names(group)]
    return upgraded(values, case.model.kind, [*others, *known])


def find_case(name: Any, variant: Any = None) -> Case | FileCase:
    table = CASES | FILE_CASES
    if f"{name}/{variant}" in table:
        return table[f"{name}/{variant}"].load()
    if not isinstance(name, str) or name not in table:
        names = [key for key in table if "/" not in key]
        raise InputError(f"There is no case or file named '{name}'. {suggest(str(name), names)}")
    case = table[name].load()
    if variant not in (None, case.model.kind):
        models = ", ".join([case.model.kind, *variants(name)])
        raise InputError(f"The case {name} cannot run on the model '{variant}'. Choose from: {models}.")
    return case


def option_groups(case: Case | FileCase) -> dict[str, type[Options]]:
    """Return the groups of a case's options. An option belongs to the first group that declares it."""
    groups = {"case": case.options_type, "model": case.model.options_type, "run": RunOptions}
    if isinstance(case, FileCase):
        from slsi.io.reading.archive import InputOptions

        return {"fetch": FetchOptions, "input": InputOptions, **groups}
    return groups


def cases_with(option: str) -> list[str]:
    """The keys of the cases that take an option. This imports every model, so it is for error messages."""
    return [
        key
        for key, entry in (CASES | FILE_CASES).items()
        if any(option in option_names(group) for group in option_groups(entry.load()).values())
    ]


def why_foreign(option: str, name: str, variant: str | None, known: Iterable[str]) -> str | None:
    """A message that an option belongs to other cases. None if it does not, or if it looks misspelt."""
    if nearest(option, known, likeness=0.85) or not (keys := cases_with(option)):
        return None
    refusal = f"Option {option} does not apply to {name}"
    if name in keys:
        return f"{refusal} on the {variant} model. Leave out one of {option} and model."
    if models := [model for model in variants(name) if f"{name}/{model}" in keys]:
        return f"{refusal} on its usual model. Leave it out, or add --model {models[0]}."
    owners = [key for key in keys if "/" not in key] or [key.replace("/", " --model ") for key in keys]
    owners.sort(key=lambda key: (key in FILE_CASES) != (name in FILE_CASES))  # those of its own kind first
    command = f"slsi {name}" if name in FILE_CASES else f"slsi run {name}"
    return (
        f"{refusal}; it is for {', '.join(owners[:3])}{' and others' * (len(owners) > 3)}. Leave it out. "
        f"`{command} --help` lists the options that apply."
    )


def input_list(source: Any, name: str) -> list[Any]:
    """The paths or Datasets that a case starts from, unless one is plainly something else."""
    items = as_sources(source, name)
    for path in (item for item in items if isinstance(item, Path)):
        if path.suffix.lower() == ".toml":
            raise InputError(f"{path} is a configuration, not an analysis. Run it with `slsi run {path}`.")
        if str(path) in CASES and not path.exists():
            raise InputError(f"{path} is a built-in case, not an analysis. Run it with `slsi run {path}`.")
    return items
