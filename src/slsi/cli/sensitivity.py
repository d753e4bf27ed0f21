"""The `slsi sensitivity` command."""

import importlib.util
import sys
import warnings
from pathlib import Path

from slsi.cli.flags import Parser, default_output
from slsi.gradients.sensitivity import SensitivityOptions, sensitivity
from slsi.initialisation.forecast import START
from slsi.initialisation.global_model import GlobalModel
from slsi.io.fetching.options import FetchOptions
from slsi.io.reading.archive import InputOptions
from slsi.io.reading.inputs import input_files
from slsi.io.writing.datasets import save_dataset
from slsi.io.writing.files import check_destination
from slsi.models.atmosphere.perturbations import MemberOptions
from slsi.models.atmosphere.pressure_levels import LevelOutputOptions
from slsi.support.errors import Notice
from slsi.support.options import Options, option_names

ROLE = "sensitivity file"


def command(parser: Parser, arguments: list[str]) -> None:
    parser.usage = "%(prog)s FILE...|--fetch gfs|ifs|era5 --place LAT,LON [options]"
    parser.add_argument("files", metavar="FILE", nargs="*", help="GRIB or NetCDF files")
    parser.add_options("sensitivity", SensitivityOptions)
    idle = {"diagnostics", *option_names(LevelOutputOptions), *option_names(MemberOptions)}
    groups: list[type[Options]] = [FetchOptions, InputOptions, START.options_type, GlobalModel.options_type]
    for title, group in zip(("fetch", "input", "start", "model"), groups, strict=True):
        parser.add_options(title, group, START.defaults, only={*option_names(group)} - idle)
    given = parser.read(arguments)
    files = given.pop("files")
    options = SensitivityOptions.parse(
        {x: given.pop(x) for x in option_names(SensitivityOptions) if x in given}
    )
    if options.place is None:
        parser.error("say where the pressure is taken, as with --place 55,-20")

    inputs = input_files([files, given.get("orography"), given.get("levels")])
    output = options.output or default_output("sensitivity.nc", {"overwrite": options.overwrite})
    check_destination(output, ROLE, options.overwrite, inputs)
    picture = _picture(options, output, inputs)
    result = sensitivity(GlobalModel.from_analysis(files or None, **given), options)
    save_dataset(result, output, ROLE)
    if picture:
        from slsi.plots import plot

        plot(output, output=picture, overwrite=options.overwrite)
    if not options.quiet:
        written = " and ".join(str(path) for path in (output, picture) if path)
        pressure = f"{result.attrs['pressure'] / 100:.1f} hPa, smoothed over {options.smoothing / 1000:g} km"
        print(f"Wrote {written}. The final surface pressure there is {pressure}.", file=sys.stderr)


def _picture(options: SensitivityOptions, output: Path, inputs: list[Path]) -> Path | None:
    """The checked path of the picture. There is none if it was not asked for and cannot be drawn."""
    if not (options.plot or importlib.util.find_spec("matplotlib")):
        warnings.warn(
            "There will be no picture. For one, run `pip install matplotlib`.", Notice, stacklevel=2
        )
        return None
    from slsi.plots.plotting import check_picture

    picture = options.plot or default_output(
        str(output.with_suffix(".png")), {"overwrite": options.overwrite}
    )
    check_picture(picture, options.overwrite, [*inputs, output])
    return picture
