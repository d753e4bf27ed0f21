"""A global forecast from analysis files."""

from typing import Any

from slsi.cases.analysis import StartOptions, start_from
from slsi.cases.case import FileCase
from slsi.io.archive import Archive
from slsi.models.globe import GlobalModel


def _initialise(model: GlobalModel, archive: Archive, options: StartOptions, _length: float) -> Any:
    analysis = archive.analysis()
    start_from(model, analysis, options)
    return analysis.time


FORECAST = FileCase(
    GlobalModel, _initialise, {"days": 5, "every": "6h", **GlobalModel.forecast_defaults}, StartOptions
)
