"""A compressible vertical column, stepped as in ENDGame (Benacchio and Wood 2016)."""

from slsi.models.column.model import ColumnModel

__all__ = ["ColumnModel"]
