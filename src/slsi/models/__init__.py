"""The models. Each knows its equations and nothing about files or clocks."""

MODELS: dict[str, str] = {
    "global": "slsi.models.globe:GlobalModel",
}
"""Where each `Model.kind` is defined, so that a checkpoint can name its model without naming code."""
