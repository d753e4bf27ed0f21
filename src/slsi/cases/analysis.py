"""What the global and regional models share in starting from an analysis."""

from dataclasses import dataclass
from pathlib import Path

from slsi.errors import InputError
from slsi.options import Options, duration, file_path, option, show_duration, switch


@dataclass(frozen=True, kw_only=True)
class StartOptions(Options):
    orography: Path | None = option(None, file_path, "a file of surface heights (default: ETOPO)", show=str)
    digital_filter: bool = option(True, switch, "remove gravity waves from the initial state")
    filter_span: float = option(
        6 * 3600.0, duration, "how far the digital filter runs backward and forward", show=show_duration
    )


def takes_humidity(option: str, available: bool) -> bool:
    """Whether a model with this option `humidity` takes that of an analysis."""
    if option in ("passive", "virtual") and not available:
        raise InputError(
            f"Option humidity is {option}, but the analysis has no humidity. "
            "Add a file of specific or relative humidity, or leave the option out."
        )
    return available and option != "off"
