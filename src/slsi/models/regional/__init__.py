"""The limited-area model."""

from slsi.models.regional.model import RegionalModel

__all__ = ["RegionalModel"]
