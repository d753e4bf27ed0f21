"""The pictures that can be drawn, and the one that each model gets by default.

A drawing is a function of an empty matplotlib `Figure` and a `Scene`. For an animation it is called once
for each frame.
"""

from slsi.support.lazy_tables import Entry

# fmt: off
KINDS: dict[str, Entry] = {
    "weather": Entry("slsi.plots.charts:weather", "pressure with rain and snow, or with 850 hPa temperature"),
    "temperature": Entry("slsi.plots.charts:temperature", "2 m temperature"),
    "jet": Entry("slsi.plots.charts:jet", "500 hPa height and wind"),
    "map": Entry("slsi.plots.charts:field", "any variable"),
    "tracer": Entry("slsi.plots.tracers:tracer_map", "a tracer or its load, on a logarithmic scale"),
    "spread": Entry("slsi.plots.charts:spread", "an ensemble's mean and spread"),
    "probability": Entry("slsi.plots.charts:probability", "the share of members --above or --below a value"),
    "meteogram": Entry("slsi.plots.places:meteogram", "the weather at a --place against time"),
    "plume": Entry("slsi.plots.places:plume", "the same for every member of an ensemble"),
    "sounding": Entry("slsi.plots.soundings:sounding", "a skew-T diagram and hodograph at a --place"),
    "section": Entry("slsi.plots.sections:section", "a cross-section from a --place --to another"),
    "spectrum": Entry("slsi.plots.graphs:spectrum", "kinetic energy by wavelength"),
    "zonal": Entry("slsi.plots.graphs:zonal_mean", "zonal means"),
    "series": Entry("slsi.plots.graphs:series", "totals, or a variable's area mean, against time"),
    "convergence": Entry("slsi.plots.sweeps:convergence", "a sweep's errors against mesh or step"),
}
"""The drawings that `--kind` chooses among."""

BY_MODEL: dict[str, Entry] = {
    "channel": Entry("slsi.plots.channel:maps", "the free surface and potential vorticity"),
    "nonhydrostatic": Entry("slsi.plots.storms:overview", "a section, and a map of rain and updraught"),
    "column": Entry("slsi.plots.column:profiles", "profiles over the exact solution"),
    "single-column": Entry("slsi.plots.single_column:overview", "profiles, rain and radiation"),
    "global": Entry("slsi.plots.charts:atmosphere", "the weather, or a climate's zonal means"),
    "regional": Entry("slsi.plots.charts:atmosphere", "the weather"),
    "deformation": Entry("slsi.plots.charts:tracer", "the last tracer"),
    "shallow-water": Entry("slsi.plots.charts:layer", "vorticity and the free surface"),
    "spectral": Entry("slsi.plots.charts:layer", "vorticity and the free surface"),
    "sensitivity": Entry("slsi.plots.sensitivity:sensitivity_map", "where the start matters most"),
    "barotropic": Entry("slsi.plots.charts:layer", "vorticity and the streamfunction"),
}
"""The default drawing, by the output's `model` attribute, which is `Model.kind`."""

IN_A_BOX: dict[str, Entry] = {
    "map": Entry("slsi.plots.storms:plan"),
    "section": Entry("slsi.plots.storms:section"),
    "series": KINDS["series"],
}
"""What `--kind` chooses among for the non-hydrostatic model, which has no latitudes or pressure levels."""

PARCELS = Entry("slsi.plots.parcels:trajectories", "the paths of parcels")
SCORES = Entry("slsi.plots.scores:scores", "errors against lead time, or a climate's biases")
# fmt: on
