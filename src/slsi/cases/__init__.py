"""Built-in cases, and the ways to start from files."""

from slsi.tables import Entry

# fmt: off
CASES: dict[str, Entry] = {
}
"""Each entry is a `Case`. A key "name/model" is the variant that `--model` chooses; "name" is the default."""

FILE_CASES: dict[str, Entry] = {
    "forecast": Entry("slsi.cases.forecast:FORECAST", "global forecast from analysis files"),
}
"""Each entry is a `FileCase`."""
# fmt: on
