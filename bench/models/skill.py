"""The skill of a default forecast from 1 January 2022, as the table of docs/results.md.

    python bench/models/skill.py FOLDER

FOLDER holds NCEP/NCAR Reanalysis 1 heights, temperatures and winds for 1 to 5 January 2022.
"""

import argparse
from pathlib import Path

import slsi


def main() -> None:
    parser = argparse.ArgumentParser(description="Score a four-day forecast against NCEP reanalyses.")
    parser.add_argument("folder", type=Path, help="the reanalysis files")
    parser.add_argument("--resolution", default=2.5, help="in degrees (default: 2.5)")
    parser.add_argument("--transport", help="conservative moves the humidity in flux form")
    arguments = parser.parse_args()
    try:
        forecast = slsi.forecast(
            arguments.folder,
            start="2022-01-01",
            resolution=arguments.resolution,
            transport=arguments.transport,
            days=4,
            every="1d",
            quiet=True,
        )
        rows = slsi.verify(forecast, arguments.folder, variables="zg", levels=500, regions="global")
    except slsi.InputError as error:
        parser.error(str(error))
    print("| day | 500 hPa height RMSE (m) | persistence (m) | ratio |\n|---|---|---|---|")
    for row in rows:
        day, error, persistence = row["lead_hours"] / 24, row["rmse"], row["persistence_rmse"]
        if day:
            print(f"| {day:g} | {error:.1f} | {persistence:.1f} | {error / persistence:.2f} |")


if __name__ == "__main__":
    main()
