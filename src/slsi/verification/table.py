"""The scores as text for a terminal."""

import itertools
from collections.abc import Sequence

from slsi.io.reading.quantities import QUANTITIES
from slsi.verification.comparison import Row

HEADLINES = (("zg", 500), ("ta", 850), ("ua", 250), ("va", 250), ("psl", None))
SHOWN_AS = {"Pa": ("hPa", 0.01, 2), "1": ("g/kg", 1e3, 3), "m": ("m", 1, 1)}
"""For SI units: the units that are printed, the factor, and the decimals."""

COLUMNS = {
    "rmse": "RMSE",
    "persistence_rmse": "persistence",
    "spread": "spread",
    "member_rmse": "members' RMSE",
    "bias": "bias",
    "tendency_correlation": "tendency r",
    "anomaly_correlation": "anomaly r",
    "persistence_anomaly_correlation": "persistence r",
}


def headlines(rows: Sequence[Row]) -> list[Row]:
    """The rows of the fields that are usually quoted, or all if there are none."""
    return [row for row in rows if (row["variable"], row["level"]) in HEADLINES] or list(rows)


def table(rows: Sequence[Row]) -> str:
    fields = itertools.groupby(rows, lambda row: (row["variable"], row["level"]))
    return "\n\n".join(_block(list(group)) for _, group in fields)


def _block(rows: list[Row]) -> str:
    first = rows[0]
    units, factor, decimals = SHOWN_AS.get(first["units"], (first["units"], 1, 2))
    keys = [key for key in COLUMNS if any(row.get(key) is not None for row in rows)]

    def cell(row: Row, key: str) -> str:
        if row[key] is None:
            return "-"
        return f"{row[key]:z.3f}" if key.endswith("correlation") else f"{row[key] * factor:z.{decimals}f}"

    lines = [["region", "lead", *(COLUMNS[key] for key in keys)]]
    for region, group in itertools.groupby(rows, lambda row: row["region"]):
        for index, row in enumerate(group):
            lines.append(
                ["" if index else region, f"{row['lead_hours']:g} h", *(cell(row, key) for key in keys)]
            )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    title = f"{QUANTITIES[first['variable']].description.capitalize()} ({first['variable']})"
    title += f" at {first['level']} hPa" * bool(first["level"]) + f", in {units}"
    title += f": the mean of {first.get('members')} members" * ("members" in first)
    body = ("   ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in lines)
    return "\n  ".join([title, *body])
