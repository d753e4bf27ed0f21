"""The commands that score and draw a run's output."""

import json
import sys
from pathlib import Path

from slsi.cli.flags import Parser


def plot(parser: Parser, arguments: list[str]) -> None:
    from slsi import plots
    from slsi.plots.options import PlotOptions
    from slsi.simulation.files import unused_name

    parser.usage = "%(prog)s FILE [-o PICTURE] [options]"
    parser.epilog = "With no options, the picture is the one that suits the model that wrote the file."
    parser.add_argument("file", metavar="FILE", help="the output of a run")
    parser.add_options("plot options", PlotOptions)
    options = parser.read(arguments)
    file = options.pop("file")
    default = Path(f"{Path(file).stem}.png")
    options.setdefault("output", default if options.get("overwrite") else unused_name(default))
    plots.plot(file, **options)
    print(f"Wrote {options['output']}.", file=sys.stderr)
