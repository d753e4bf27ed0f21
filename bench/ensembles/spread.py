"""The spread of a default ensemble against the error of its mean, as the table of docs/ensembles.md.

    python bench/ensembles/spread.py FOLDER

FOLDER holds ncep/, with NCEP/NCAR Reanalysis 1 for 1 to 5 January 2022, and verification/, with the GFS
analyses of 12 September 2015 at 18 UTC and of 54 hours later.
"""

import argparse
from pathlib import Path
from typing import Any

import slsi


def report(start: str, ensemble: Any, analyses: Path, hours: tuple[int, ...], **options: Any) -> None:
    together, alone = (
        slsi.verify(runs, analyses, variables="zg", regions="global,tropics", **options)
        for runs in (ensemble, ensemble.sel(member=0, drop=True))
    )
    for row, control in zip(together, alone, strict=True):
        if row["lead_hours"] in hours:
            print(
                f"| {start}, {row['region']} | {row['level']} hPa, +{row['lead_hours']} h | "
                f"{row['spread']:.1f} | {row['rmse']:.1f} | {control['rmse']:.1f} | "
                f"{row['spread_over_rmse']:.2f} |"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the spread of two ensembles with their errors.")
    parser.add_argument("folder", type=Path, help="holds ncep/ and verification/")
    parser.add_argument("--resolution", default=3, help="in degrees (default: 3)")
    parser.add_argument("--members", default=8, help="with the control (default: 8)")
    for flag in "--seed", "--perturb-wind", "--perturb-physics", "--workers":
        parser.add_argument(flag, help="as in slsi ensemble")
    options: dict[str, Any] = vars(parser.parse_args())
    options |= {"variables": "zg", "every": "6h", "quiet": True}
    folder = options.pop("folder")
    gfs, ncep = folder / "verification", folder / "ncep"
    print("| start | height | spread (m) | error of the mean | of the control | spread / error |")
    print("|---|---|---|---|---|---|")
    try:
        runs = slsi.ensemble("forecast", files=gfs / "gfs-2015091218-f000.grib2", duration="54h", **options)
        report("GFS, September 2015", runs, gfs / "gfs-2015091500-850hPa.grib2", (54,), levels=850)
        runs = slsi.ensemble("forecast", files=ncep, start="2022-01-01", days=4.5, **options)
        report("NCEP, January 2022", runs, ncep, (48, 72, 96), levels=500, means="centred")
    except slsi.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
