"""The parts of the analysis reader. `slsi.io.archive` puts them together."""
