"""The commands that run a model."""

import argparse
import itertools
import os
import sys
from pathlib import Path
from typing import Any

from slsi.cases import CASES, FILE_CASES, variants
from slsi.cli.flags import Parser
from slsi.models.base import ModelOptions
from slsi.simulation.checkpoint import Checkpoint
from slsi.simulation.files import unused_name
from slsi.simulation.loop import Simulation
from slsi.simulation.plan import DEFAULTS, Plan, find_case, option_groups, overlay, saved_options
from slsi.simulation.resuming import CHANGEABLE, resumed
from slsi.simulation.settings import RunOptions


def run(parser: Parser, arguments: list[str]) -> None:
    parser.usage = "%(prog)s CASE|FILE.toml [options]"
    parser.epilog = "`slsi cases` lists the cases, and `slsi run CASE --help` all the options of one."
    parser.add_argument("target", metavar="CASE", help="a built-in case, or a TOML file")
    add_case_options(parser, find_target(arguments), arguments)
    options = parser.read(arguments)
    _run(options.pop("target"), options)


def from_files(parser: Parser, arguments: list[str]) -> None:
    """The command for the entry of FILE_CASES that has the same name."""
    parser.usage = "%(prog)s FILE... [options]"
    parser.add_argument("files", metavar="FILE", nargs="+", help="GRIB or NetCDF files")
    add_case_options(parser, parser.command, arguments)
    _run(parser.command, parser.read(arguments))


def resume(parser: Parser, arguments: list[str]) -> None:
    parser.usage = "%(prog)s CHECKPOINT [options]"
    parser.epilog = "--days counts from the original start. Without -o, the run adds to its original output."
    parser.add_argument("path", metavar="CHECKPOINT", type=Path, help="the file that the run saved")
    parser.add_argument("--files", nargs="+", metavar="FILE", help="where a regional run's files are now")
    parser.add_options("run", RunOptions, only=CHANGEABLE)
    parser.add_options("model", ModelOptions, {"backend": "as before"}, only=CHANGEABLE)
    options = parser.read(arguments)
    path = options.pop("path")
    if "output" not in options and Checkpoint.read(path).output is None:
        options["output"] = default_output(f"{path.stem}-resumed", options)
    _complete(resumed(path, options))


def find_target(arguments: list[str]) -> str | None:
    """The case or configuration among the arguments, which decides what flags there are."""
    words = [word for word in arguments if not word.startswith("-")]
    if words and words[0] != arguments[0]:
        named = (word for word in words if word in CASES | FILE_CASES or word.lower().endswith(".toml"))
        free = (word for before, word in itertools.pairwise(arguments) if word in words and before in words)
        return next(itertools.chain(named, free), None)
    return words[0] if words else None


def add_case_options(parser: Parser, target: str | None, arguments: list[str]) -> None:
    if target is None:
        if not {"-h", "--help"} & set(arguments):
            parser.error("name a case or a TOML file; `slsi cases` lists the cases")
        parser.add_options("run", RunOptions)
        parser.add_options("model", ModelOptions)
        return
    saved = saved_options(target)
    chooser = Parser(parser.command, "choose the model")
    chooser.add_argument("--model", default=saved.get("model"))
    variant = chooser.parse_known_args([word for word in arguments if word not in ("-h", "--help")])[0].model
    case = find_case(saved["case"], variant)
    if others := variants(saved["case"]):
        text = f"another model to run the case on: {', '.join(others)}"
        parser.add_argument("--model", default=argparse.SUPPRESS, help=text)
    defaults = overlay(overlay(DEFAULTS, case.defaults), saved)
    for title, group in option_groups(case).items():
        parser.add_options(title, group, defaults)


def default_output(stem: str, options: dict[str, Any]) -> Path:
    path = Path(f"{stem}.nc")
    return path if options.get("overwrite") else unused_name(path)


def _run(target: str, options: dict[str, Any]) -> None:
    plan = Plan.make(target, options)
    if "output" not in plan.given:
        output = default_output(Path(target).stem, dict(plan.given))
        plan = Plan.make(target, options | {"output": output})
    _complete(plan.build())


def _complete(simulation: Simulation) -> None:
    simulation.advance()
    if not (simulation.options.quiet or simulation.model.ranks.rank):
        steps = f"{simulation.steps} steps took {simulation.stepping_seconds:.1f} s"
        print(f"Wrote {os.fspath(simulation.options.output or '')} ({steps}).", file=sys.stderr)
