"""The keywords of the public calls: the type, the default and the meaning of each.

tools/make_keywords.py writes this file from the declarations of the options. Change those, and run it again.
"""

# ruff: noqa: E501
# fmt: off

import os
from datetime import timedelta
from typing import Annotated, Any, TypedDict

import numpy as np

Duration = str | timedelta | np.timedelta64
FileName = str | os.PathLike[str]


class _Dt(TypedDict, total=False):
    dt: Annotated[Duration | None, None, "time step, such as 30min"]


class _Backend(TypedDict, total=False):
    backend: Annotated[str | None, "compiled", "compiled, or the NumPy reference"]


class _Precision(TypedDict, total=False):
    precision: Annotated[str | None, "single", "single or double"]


class _Threads(TypedDict, total=False):
    threads: Annotated[int | None, None, "number of threads (default: the cores available)"]


class _Radius(TypedDict, total=False):
    radius: Annotated[float | None, 6371229.0, "the planet's radius, m"]
    rotation_rate: Annotated[float | None, 7.29212e-05, "its rate of rotation, radians/s"]
    gravity: Annotated[float | None, 9.80616, "its gravity, m/s2"]
    gas_constant: Annotated[float | None, 287.0, "its air's gas constant, J/kg/K"]
    heat_capacity: Annotated[float | None, 1004.5, "its air's heat capacity, J/kg/K"]


class _Truncation(TypedDict, total=False):
    truncation: Annotated[int | None, None, "triangular truncation (default: 106)"]
    grid: Annotated[str | None, "full", "full or reduced Gaussian grid"]
    time_levels: Annotated[int | None, None, "2 or 3 (default: 2 if interpolating with no explicit Coriolis term)"]
    nonlinear: Annotated[str | None, "averaged", "explicit terms averaged along the trajectory, or at its midpoint"]
    time_filter: Annotated[float | None, 0.02, "with three time levels, the Asselin coefficient"]


class _Resolution(TypedDict, total=False):
    resolution: Annotated[float | None, None, "grid spacing in degrees, in place of truncation"]
    scheme: Annotated[str | None, "interpolating", "advection: eulerian, interpolating or non-interpolating"]
    trajectory_levels: Annotated[int | None, 2, "time levels from which a two-level scheme extrapolates trajectory winds"]
    trajectory_iterations: Annotated[int | None, 2, "iterations of each trajectory"]
    diffusion: Annotated[float | None, None, "∇⁴ coefficient in m⁴/s (default: damps the shortest wave in a day)"]


class _Dt2(TypedDict, total=False):
    dt: Annotated[Duration | None, None, "fixed time step (default: estimated each hour)"]
    mesh: Annotated[str | None, "50km", "grid spacing at the middle latitude"]


class _Precision2(TypedDict, total=False):
    precision: Annotated[str | None, "double", "single or double"]


class _South(TypedDict, total=False):
    south: Annotated[float | None, 30.0, "latitude of the southern wall"]
    north: Annotated[float | None, 45.0, "latitude of the northern wall"]
    period: Annotated[str | None, "4000km", "length of the channel at its middle latitude"]
    scans: Annotated[int | None, 1, "passes of the implicit iteration"]
    walls: Annotated[str | None, "linear", "interpolation along the walls: linear or quadratic"]
    wall_height: Annotated[str | None, "conserving", "height on the walls: geostrophic, conserving (the same, but keeping mass), or by continuity"]


class _Dt3(TypedDict, total=False):
    dt: Annotated[Duration | None, "1s", "time step, such as 30min"]
    levels: Annotated[int | None, 200, "number of layers"]
    top: Annotated[str | None, "40km", "height of the rigid lid"]
    inner_loops: Annotated[int | None, 2, "inner loops, each with a Helmholtz solve"]
    trajectory_iterations: Annotated[int | None, 2, "iterations of the trajectory equation"]
    tolerance: Annotated[float | None, 0.0001, "relative residual at which bicgstab stops"]


class _Stretch(TypedDict, total=False):
    stretch: Annotated[float | None, 1.0, "thickness of the top layer over that of the lowest"]


class _Temperature(TypedDict, total=False):
    temperature: Annotated[float | None, 290.0, "temperature of the isothermal background in K"]
    reference: Annotated[str | None, "previous", "linearise about the previous step, or the fixed background"]
    trajectories: Annotated[str | None, "iterated", "iterated, or from winds extrapolated in time"]
    solver: Annotated[str | None, "thomas", "Helmholtz solver: thomas or bicgstab"]


class _OuterLoops(TypedDict, total=False):
    outer_loops: Annotated[int | None, 2, "outer loops, each with new departure points"]


class _OffCentring(TypedDict, total=False):
    off_centring: Annotated[float | None, None, "extra weight of the new time level; damps gravity waves (default: 0.015; classic numerics 0.03)"]
    resolution: Annotated[float | None, 2.0, "grid spacing in degrees"]
    scheme: Annotated[str | None, "settls", "settls, bates or iterative"]
    numerics: Annotated[str | None, "auto", "high-order has quintic interpolation; classic has cubic, and second-order differences; auto is high-order except with scheme bates"]
    diffusion_speed: Annotated[float | None, 50.0, "high-order numerics damp a two-cell wave of divergence in the time that this speed takes to cross a cell, m/s"]
    accelerated: Annotated[bool | None, None, "also use the acceleration in the trajectories, which needs settls, high-order numerics and two trajectory levels (default: with those and a step of up to 36 min per degree, but not in shallow water)"]
    long_waves: Annotated[bool | None, None, "give the longest gravity waves their true speed, which the tides need (default: with radiation and high-order numerics)"]
    trajectory_levels: Annotated[int | None, 2, "time levels from which trajectory winds are extrapolated"]
    outer_loops: Annotated[int | None, 2, "outer loops of the iterative scheme"]
    inner_loops: Annotated[int | None, 1, "inner loops of the iterative scheme"]


class _TrajectoryIterations(TypedDict, total=False):
    trajectory_iterations: Annotated[int | None, 1, "iterations of each trajectory, starting from the previous step's"]


class _DivergenceDamping(TypedDict, total=False):
    divergence_damping: Annotated[float | None, 50000.0, "implicit diffusion of divergence, m2/s"]
    mass_fixer: Annotated[bool | None, True, "restore the total mass of air and of interpolated tracers after each step"]


class _PressureLevels(TypedDict, total=False):
    pressure_levels: Annotated[Any, (1000.0, 925.0, 850.0, 700.0, 500.0, 300.0, 250.0, 200.0, 100.0, 50.0), "output levels in hPa; on other planets the default scales with the surface pressure"]


class _ModelLevels(TypedDict, total=False):
    model_levels: Annotated[bool | None, False, "write the model's own levels, not pressure levels"]
    draw: Annotated[int | None, None, "run as this member of an ensemble; 0 is the unperturbed control"]
    seed: Annotated[int | None, None, "the ensemble's random seed (default: 0)"]
    perturb_wind: Annotated[float | None, None, "RMS wind of a member's initial perturbation, m/s (default: 4)"]
    perturb_physics: Annotated[float | None, None, "standard deviation of the random factor on a member's physical tendencies (default: 0.5)"]
    level_spacing: Annotated[str | None, None, "equal layers; stretched ones, for the boundary layer; or stratosphere, which reach 0.1 hPa and suit 40 levels (default: stretched if the physics has a boundary layer)"]
    humidity: Annotated[str | None, "auto", "off is dry; passive carries the tracer hus; virtual also uses the virtual temperature; auto is virtual if the start has humidity, and else off"]
    transport: Annotated[str | None, "auto", "conservative keeps each tracer's mass in place; interpolated treats tracers like the temperature, with a global fixer; auto is conservative for all but hus"]
    limiter: Annotated[bool | None, True, "keep the transport of tracers from making new extrema"]
    diagnostics: Annotated[bool | None, False, "also write vorticity, divergence, omega, angular momentum, Courant and Lipschitz numbers"]


class _Co2(TypedDict, total=False):
    co2: Annotated[Any, 415.0, "ppm of CO2: a number, a series as in 1850:284,2014:398, or a file"]
    co2_growth: Annotated[float | None, 0.0, "the compound growth of CO2 from the start, %/year"]
    aerosol: Annotated[float | None, 0.12, "the optical depth of haze at 550 nm"]
    ozone: Annotated[str | None, "climatology", "one of climatology, symmetric, rcemip, none"]
    solar_constant: Annotated[float | None, 1361.0, "sunlight at the mean distance, W/m2"]
    obliquity: Annotated[float | None, 23.44, "the tilt of the planet's axis, degrees"]
    eccentricity: Annotated[float | None, 0.0167, "the eccentricity of the orbit"]
    perihelion: Annotated[float | None, 282.9, "the sun's longitude when it is nearest, degrees"]
    zenith_angle: Annotated[float | None, None, "hold the sun at this angle everywhere, degrees"]
    year_length: Annotated[Duration | None, None, "the period of the orbit, such as 687d (default: the calendar's)"]
    solar_day: Annotated[Duration | None, None, "the time from noon to noon (default: from rotation and orbit)"]
    tidally_locked: Annotated[bool | None, False, "let a year last one rotation, with the sun over 180 E"]
    ocean: Annotated[str | None, "prescribed", "the sea and its ice: prescribed, or a slab"]
    slab_depth: Annotated[float | None, 50.0, "the depth of the slab ocean, m"]
    slab_restoring: Annotated[float | None, 0.0, "pull the slab toward the prescribed sea, to refine its heat convergence, W/m2/K"]
    ice_albedo: Annotated[float | None, 0.75, "of cold sea ice; 0.1, as of open water, removes the ice-albedo feedback"]


class _Physics(TypedDict, total=False):
    physics: Annotated[Any, (), "any of none, earth, surface, drag, friction, convection, condensation, sponge, held-suarez, moist-held-suarez, polvani-kushner, radiation, mountain-drag, wave-drag, ocean, land, boundary-layer, moist-convection, precipitation, or a class as in Land(bucket=100), with commas between"]


class _Levels(TypedDict, total=False):
    levels: Annotated[Any, 26, "number of layers; their interfaces in sigma, such as 0,0.2,0.6,1; ap:b for each interface of hybrid levels; or a file that has those"]


class _VerticalCoordinate(TypedDict, total=False):
    vertical_coordinate: Annotated[str | None, None, "hybrid levels become pressure levels aloft; auto is hybrid except with interfaces in sigma or a paper's own scheme (default: auto over Earth's ground, and else sigma)"]


class _ReferenceTemperature(TypedDict, total=False):
    reference_temperature: Annotated[Any, (320.0,), "temperature in K that linearises the implicit terms: one value, one per level, or standard"]


class _EnergyFixer(TypedDict, total=False):
    energy_fixer: Annotated[bool | None, None, "return the energy that the dynamics lose (default: if the physics has radiation)"]


class _Dt4(TypedDict, total=False):
    dt: Annotated[Duration | None, None, "time step, such as 10s (default: suits the mesh and the air)"]
    mesh: Annotated[str | None, "1km", "width of a cell"]
    size: Annotated[Any, "64km", "side of the domain, or its two sides, such as 120km,80km"]
    top: Annotated[str | None, "20km", "height of the rigid lid"]
    levels: Annotated[int | None, None, "number of layers (default: as thick as the mesh, up to 500 m)"]
    sides: Annotated[Any, ('periodic',), "periodic, wall or open; or one for x and one for y, such as open,periodic"]
    sponge: Annotated[Any, "none", "depth of the layer under the lid that absorbs waves, or none"]
    sponge_rate: Annotated[float | None, 0.01, "rate of damping at the lid, 1/s"]
    diffusion: Annotated[Any, 0.0, "none, smagorinsky, or a constant viscosity in m2/s"]
    physics: Annotated[Any, (), "functions or processes of your own, from Python"]
    off_centring: Annotated[float | None, 0.2, "extra weight of the new time level in the terms that carry sound, which it damps"]
    inner_loops: Annotated[int | None, None, "inner loops, each with a Helmholtz solve (default: 1, or 2 on steep ground)"]


class _Slice(TypedDict, total=False):
    slice: Annotated[bool | None, False, "a vertical slice along x, in which nothing varies with y"]
    latitude: Annotated[float | None, 0.0, "latitude of the f-plane; at 0 there is no rotation"]
    frame: Annotated[Any, (0.0, 0.0), "U,V in m/s with which the grid moves, or mean for the wind of the lowest 6 km"]
    microphysics: Annotated[str | None, "auto", "none for dry air, cloud without rain, kessler, or auto for kessler if the sounding is moist"]
    drag: Annotated[float | None, 0.0, "drag coefficient of the ground, such as 0.003"]
    heat_flux: Annotated[float | None, 0.0, "sensible heat from the ground, W/m2"]


class _OffCentring2(TypedDict, total=False):
    off_centring: Annotated[float | None, 0.2, "extra weight of the new time level; damps gravity waves"]
    size: Annotated[Any, "5000km", "side of the domain, or its width and height; for nests, a side for each mesh"]
    mesh: Annotated[str | None, "50km", "grid spacing at the middle; a run nests several, such as 25km,5km"]
    scheme: Annotated[str | None, "scale-selective", "scale-selective, semi-implicit or leapfrog"]
    numerics: Annotated[str | None, "auto", "auto is high-order, with quintic interpolation and sixth-order slopes of the ground; quintic has second-order slopes; cubic also has cubic interpolation; classic also drops the corrections for mountains and the softer boundary zone"]
    accelerated: Annotated[bool | None, None, "use the acceleration in the global driving model's trajectories (default: yes)"]
    long_waves: Annotated[bool | None, None, "correct the tides of the global driving model (default: with radiation)"]
    diffusion_speed: Annotated[float | None, 5.0, "damps a two-cell wave in the time that this speed takes to cross a cell, m/s"]
    reference_temperature: Annotated[float | None, 320.0, "temperature about which the implicit terms are linearised, K"]
    tolerance: Annotated[float | None, 0.001, "relative residual at which an unsplit solve stops"]


class _Levels2(TypedDict, total=False):
    levels: Annotated[Any, 20, "number of layers; their interfaces in sigma, such as 0,0.2,0.6,1; ap:b for each interface of hybrid levels; or a file that has those"]


class _Center(TypedDict, total=False):
    center: Annotated[Any, None, "latitude and longitude of the domain's middle, such as -30,-52"]
    boundary_cells: Annotated[int | None, 10, "width of the lateral boundary zone, in cells"]
    driving_resolution: Annotated[float | None, 2.0, "grid spacing in degrees of the global model, if that is the driving model"]
    splitting: Annotated[bool | None, True, "split the scale-selective corrections into one-dimensional solves"]
    douglas: Annotated[bool | None, True, "add the Douglas term, which reduces the splitting error"]


class _ImplicitModes(TypedDict, total=False):
    implicit_modes: Annotated[int | None, None, "vertical modes that scale-selective solves implicitly (default: the fast ones)"]
    sweeps: Annotated[int | None, None, "pairs of one-dimensional solves for a mode (default: by its speed)"]


class _Dt5(TypedDict, total=False):
    dt: Annotated[Duration | None, "1h", "time step, such as 30min"]
    levels: Annotated[Any, 26, "number of layers, or their interfaces in sigma, such as 0,0.2,0.6,1"]
    place: Annotated[Any, None, "latitude and longitude, for Earth's sun and surface (default: RCEMIP's sun and gases)"]
    wind: Annotated[float | None, 5.0, "the wind at all levels, which is held fixed, m/s"]
    mesh: Annotated[str | None, "200km", "the width of the cell that the column stands for"]


class _Physics2(TypedDict, total=False):
    physics: Annotated[Any, ('earth',), "any of none, earth, surface, drag, friction, convection, condensation, sponge, held-suarez, moist-held-suarez, polvani-kushner, radiation, mountain-drag, wave-drag, ocean, land, boundary-layer, moist-convection, precipitation, or a class as in Land(bucket=100), with commas between"]


class _Coriolis(TypedDict, total=False):
    coriolis: Annotated[str | None, "implicit", "implicit or explicit Coriolis term"]


class _Days(TypedDict, total=False):
    days: Annotated[float | None, None, "length of the run in days; may be fractional"]
    every: Annotated[Duration | None, None, "interval between outputs, such as 6h or month"]


class _Duration(TypedDict, total=False):
    duration: Annotated[Duration | None, None, "length of the run with a unit, such as 36h, in place of days"]
    variables: Annotated[Any, None, "fields to write, such as pr,tas or standard,cape,pv (default: the standard ones)"]
    sample_every: Annotated[Any, None, "interval between the samples of a mean, or step (default: step, or 5h in means of 10d or more)"]
    output: Annotated[FileName | None, None, "NetCDF file to write, or Zarr store if named *.zarr"]
    checkpoint: Annotated[FileName | None, None, "file from which the run can be resumed"]
    checkpoint_every: Annotated[Duration | None, None, "model time between checkpoints (default: automatic)"]
    nudge: Annotated[Any, None, "analyses or a run to nudge towards; gfs, ifs or era5 to fetch those; or none"]
    nudge_variables: Annotated[Any, None, "any of ua, va, ta and hus; ta=1d gives one its own time scale (default: ua,va,ta)"]
    nudge_time_scale: Annotated[Duration | None, None, "e-folding time of the nudging (default: 6h)"]
    nudge_levels: Annotated[Any, None, "TOP,BOTTOM of the nudged levels, in hPa over a surface at 1000 hPa (default: all)"]
    nudge_region: Annotated[Any, None, "SOUTH,NORTH,WEST,EAST of the nudged area (default: everywhere)"]
    parcels: Annotated[Any, None, "parcels to release: LAT,LON,HPA/LAT,LON,HPA..., with ranges such as 40:60:5, or a file of such rows"]
    parcels_release: Annotated[Any, None, "times since the start at each of which they are released, such as 0,1d,2d (default: 0)"]
    parcels_every: Annotated[Duration | None, None, "interval between the positions written (default: 1h)"]


class _Mean(TypedDict, total=False):
    mean: Annotated[bool | None, False, "write the mean over each interval in place of its last state"]


class _Start(TypedDict, total=False):
    start: Annotated[Any, None, "date of the initial state (default: 2000-01-01)"]


class _Compress(TypedDict, total=False):
    compress: Annotated[bool | None, False, "compress the NetCDF file when the run ends"]
    overwrite: Annotated[bool | None, False, "replace existing files"]


class _Quiet(TypedDict, total=False):
    quiet: Annotated[bool | None, False, "show no progress"]


class _Server(TypedDict, total=False):
    server: Annotated[Any, None, "address to download from, in place of the source's mirrors"]


class _Start2(TypedDict, total=False):
    start: Annotated[Any, None, "time to start from, such as 2022-01-02T06 (default: the first)"]


class _Member(TypedDict, total=False):
    member: Annotated[int | None, None, "ensemble member to read (default: the first)"]
    run: Annotated[Any, None, "forecast run to read, by its start (default: the latest)"]
    names: Annotated[Any, None, "the files' names for variables, such as ta=TEMP,hus=none"]
    units: Annotated[Any, None, "true units of mislabelled variables, such as T=K,level=hPa"]
    winds: Annotated[str | None, None, "whether winds on a map projection follow the earth or the grid"]


class _VerticalCoordinate2(TypedDict, total=False):
    vertical_coordinate: Annotated[str | None, "auto", "hybrid levels become pressure levels aloft; auto is hybrid except with interfaces in sigma or a paper's own scheme (default: auto over Earth's ground, and else sigma)"]
    orography: Annotated[FileName | None, None, "a file of surface heights (default: ETOPO)"]


class _Fetch(TypedDict, total=False):
    fetch: Annotated[Any, None, "download the input from gfs, ifs or era5, in place of files"]


class _FetchResolution(TypedDict, total=False):
    fetch_resolution: Annotated[float | None, None, "grid spacing in degrees that the download should have (default: to suit)"]
    fetch_every: Annotated[Duration | None, None, "interval between downloaded times (default: 6h)"]


class _DigitalFilter(TypedDict, total=False):
    digital_filter: Annotated[bool | None, True, "remove gravity waves from the initial state"]
    filter_span: Annotated[Duration | None, "3h", "how far the digital filter runs backward and forward"]
    quick_filter: Annotated[bool | None, True, "let the global filter with rain take steps of up to twice dt and an hour"]


class _DrivingModel(TypedDict, total=False):
    driving_model: Annotated[str | None, "auto", "where the boundaries come from: the later times in the files, or a run of the global model; auto is global if the files are global and have no later time"]
    outer_mesh: Annotated[Any, None, "meshes of domains around this one, as --mesh 25km,5km sets them"]
    outer_size: Annotated[Any, None, "their sizes, from the outermost inward"]


class _Days2(TypedDict, total=False):
    days: Annotated[float | None, 5, "length of the run in days; may be fractional"]


class _Every(TypedDict, total=False):
    every: Annotated[Duration | None, "6h", "interval between outputs, such as 6h or month"]


class _Days3(TypedDict, total=False):
    days: Annotated[float | None, 1, "length of the run in days; may be fractional"]


class _Dt6(TypedDict, total=False):
    dt: Annotated[Duration | None, None, "see the page of the case"]
    off_centring: Annotated[float | None, None, "see the page of the case"]
    trajectory_iterations: Annotated[int | None, None, "see the page of the case"]
    scheme: Annotated[str | None, None, "see the page of the case"]
    diffusion_speed: Annotated[float | None, None, "see the page of the case"]
    accelerated: Annotated[bool | None, None, "see the page of the case"]
    long_waves: Annotated[bool | None, None, "see the page of the case"]
    inner_loops: Annotated[int | None, None, "see the page of the case"]
    physics: Annotated[Any, None, "see the page of the case"]
    reference_temperature: Annotated[Any, None, "see the page of the case"]
    mean: Annotated[bool | None, None, "write the mean over each interval in place of its last state"]
    diffusion: Annotated[Any, None, "see the page of the case"]
    tolerance: Annotated[float | None, None, "see the page of the case"]
    files: Annotated[Any, None, "the input of forecast or regional: paths or Datasets"]


class _Precision3(TypedDict, total=False):
    precision: Annotated[str | None, None, "single or double"]
    resolution: Annotated[float | None, None, "see the page of the case"]
    numerics: Annotated[str | None, "auto", "see the page of the case"]
    trajectory_levels: Annotated[int | None, 2, "see the page of the case"]
    outer_loops: Annotated[int | None, 2, "see the page of the case"]
    pressure_levels: Annotated[Any, None, "output levels in hPa; on other planets the default scales with the surface pressure"]
    levels: Annotated[Any, None, "see the page of the case"]
    start: Annotated[Any, None, "see the page of the case"]
    angle: Annotated[float | None, 0.0, "see the page of the case"]
    noise_seed: Annotated[int | None, 0, "seed of the noise that breaks the initial symmetry"]
    sea_temperature: Annotated[Any, None, "see the page of the case"]
    sea_anomaly: Annotated[Any, None, "change of the sea temperature: a file of one map, twelve months or many dates, or a number in K"]
    sea_dates: Annotated[str | None, "auto", "follow the dates of the sea's files, which then give the default start, or average them by calendar month; auto follows files of more than a year"]
    land: Annotated[Any, None, "see the page of the case"]
    orography: Annotated[Any, None, "see the page of the case"]
    heat_convergence: Annotated[Any, None, "see the page of the case"]
    profile: Annotated[str | None, "control", "the sea temperature: control, peaked, flat, qobs, control-5n, 1keq, 3keq, 3kw1"]
    place: Annotated[Any, None, "see the page of the case"]
    wind: Annotated[Any, None, "see the page of the case"]
    mesh: Annotated[str | None, None, "see the page of the case"]
    size: Annotated[Any, None, "see the page of the case"]
    top: Annotated[str | None, None, "height of the rigid lid"]
    sides: Annotated[Any, None, "periodic, wall or open; or one for x and one for y, such as open,periodic"]
    sponge: Annotated[Any, None, "depth of the layer under the lid that absorbs waves, or none"]
    sponge_rate: Annotated[float | None, None, "rate of damping at the lid, 1/s"]
    sounding: Annotated[Any, None, "an input_sounding, a radiosonde's table or a slsi forecast, in place of the case's air"]
    time: Annotated[Any, None, "its time there, such as 18h or 2024-05-06T18 (default: the last)"]
    terrain: Annotated[Any, None, "NetCDF file of the ground's height on x and y, in metres"]
    perturbation: Annotated[Any, None, "NetCDF file of theta's departure on x, y and z, in place of the case's"]
    amplitude: Annotated[float | None, None, "see the page of the case"]
    moist: Annotated[bool | None, False, "the same buoyancy in saturated air, which is neutral"]
    hill: Annotated[str | None, "schar", "schar for rippled hills, or Agnesi's hydrostatic or nonhydrostatic one"]
    height: Annotated[str | None, None, "of the summit (default: 250m, or 1m)"]
    width: Annotated[str | None, None, "its half-width (default: 5km, 10km or 1km)"]
    hodograph: Annotated[str | None, None, "straight or quarter-circle (default: straight, or a given sounding's wind)"]
    shear: Annotated[float | None, None, "rise of u over the lowest 2.5 km, m/s (default: 17.5, or a given sounding's wind)"]
    mode: Annotated[int | None, 4, "number of half waves between the ground and the lid"]
    depth: Annotated[str | None, "2735.0m", "height of the free surface mid-channel"]
    current: Annotated[float | None, 10.0, "speed of the uniform westerly current in m/s"]
    wavenumber: Annotated[int | None, 8, "zonal wavenumber m; the degree is m + 1"]
    model: Annotated[str | None, None, "another model that the case can run on"]


class _Backend2(TypedDict, total=False):
    backend: Annotated[str | None, None, "compiled, or the NumPy reference"]
    divergence_damping: Annotated[float | None, None, "implicit diffusion of divergence, m2/s"]
    trajectory_levels: Annotated[int | None, None, "see the page of the case"]
    outer_loops: Annotated[int | None, None, "see the page of the case"]
    compress: Annotated[bool | None, None, "compress the NetCDF file when the run ends"]
    overwrite: Annotated[bool | None, None, "replace existing files"]
    quiet: Annotated[bool | None, None, "show no progress"]
    splitting: Annotated[bool | None, None, "split the scale-selective corrections into one-dimensional solves"]
    douglas: Annotated[bool | None, None, "add the Douglas term, which reduces the splitting error"]


class _Members(TypedDict, total=False):
    members: Annotated[int | None, 1, "runs of each setting; the first is not perturbed"]
    perturb: Annotated[float | None, None, "noise of this many kelvin, in place of the balanced and stochastic perturbations"]
    seed: Annotated[int | None, 0, "the ensemble's random seed"]
    sweep: Annotated[Any, None, "an option and its values, such as dt=30min,60min; repeat for every combination"]
    paired: Annotated[bool | None, False, "take the swept options' values together, first with first"]
    workers: Annotated[int | None, None, "number of local processes (default: as many as the cores and memory allow)"]


class _Variables(TypedDict, total=False):
    variables: Annotated[Any, None, "some of zg,ta,ua,va,hus,hur,psl,tas,ts,uas,vas,pr,prw,clt,rlut,ps; in a climate also rsut,rsdt,evspsbl,hfls,hfss"]
    levels: Annotated[Any, None, "in hPa, such as 850,500"]
    regions: Annotated[Any, None, "some of global, interior, land, sea, north, tropics, south, arctic, antarctic, europe, north-america, asia, australia, or boxes such as alps=43:49:5:17"]
    margin: Annotated[int | None, 10, "cells along a regional forecast's edge that are not interior"]
    means: Annotated[str | None, None, "average the forecast to match time-mean analyses: over the same hours, or centred on their dates, which suits a run that started from one of them"]
    climate: Annotated[bool | None, None, "compare the run's climate with climatologies (default: for monthly or longer means)"]
    span: Annotated[Any, None, "FIRST,LAST: the part of the run whose climate is taken; 365d leaves out a year"]


class _Start3(TypedDict, total=False):
    start: Annotated[Any, None, "the first time, such as 2025-08-01T06 (default: the latest run)"]
    days: Annotated[float | None, 0.0, "days of the run's forecast to add, as for regional boundaries"]
    analyses: Annotated[bool | None, False, "take the later times from analyses, as for nudging"]
    output: Annotated[FileName | None, None, "a folder to copy the files to"]
    overwrite: Annotated[bool | None, False, "replace files in that folder"]


class _Output(TypedDict, total=False):
    output: Annotated[FileName | None, None, "the picture: .png, .pdf, .svg, .jpg, or .gif to animate"]
    overwrite: Annotated[bool | None, False, "replace the picture if it exists"]
    kind: Annotated[str | None, None, "weather: pressure with rain and snow, or with 850 hPa temperature; temperature: 2 m temperature; jet: 500 hPa height and wind; map: any variable; tracer: a tracer or its load, on a logarithmic scale; spread: an ensemble's mean and spread; probability: the share of members --above or --below a value; meteogram: the weather at a --place against time; plume: the same for every member of an ensemble; sounding: a skew-T diagram and hodograph at a --place; section: a cross-section from a --place --to another; spectrum: kinetic energy by wavelength; zonal: zonal means; series: totals, or a variable's area mean, against time; convergence: a sweep's errors against mesh or step"]
    variable: Annotated[Any, None, "a variable of the file, or wind for the wind speed"]
    level: Annotated[float | None, None, "pressure level in hPa, or the top of a cross-section"]
    time: Annotated[Any, None, "time to draw, such as 5d, 36h or 2022-01-03T12 (default: the last)"]
    span: Annotated[Any, None, "FIRST,LAST: the times to average, or those of an animation or series"]
    member: Annotated[int | None, None, "ensemble member (default: the mean of all)"]
    place: Annotated[Any, None, "LAT,LON of a meteogram, plume or sounding"]
    to: Annotated[Any, None, "LAT,LON at which a cross-section from the place ends"]
    height: Annotated[float | None, None, "in a box, the height of a map or the top of a section"]
    y: Annotated[float | None, None, "in a box, where a section lies, such as -20km (default: at the updraught)"]
    above: Annotated[float | None, None, "map the chance of more than this, in the units of its map"]
    below: Annotated[float | None, None, "map the chance of less than this"]
    view: Annotated[Any, None, "global, north, south, europe, atlantic, north-america, south-america, asia, africa, australia, pacific, a centre LAT,LON, or a box SOUTH,NORTH,WEST,EAST"]
    size: Annotated[float | None, None, "width of a view about a place or centre, such as 5000km"]
    coastlines: Annotated[bool | None, None, "draw the coasts (default: for runs from real data)"]
    range: Annotated[Any, None, "LOW,HIGH of the colour scale, in its units"]
    colormap: Annotated[Any, None, "name of a matplotlib colormap"]
    title: Annotated[Any, None, "text in place of the title"]
    dpi: Annotated[int | None, None, "pixels per inch (default: 150, and 90 for a GIF)"]
    fps: Annotated[float | None, 5.0, "frames a second in an animation"]


class BarotropicModelKeywords(_Dt, _Backend, _Precision, _Threads, _Radius, _Truncation, _Resolution):
    pass


class ChannelModelKeywords(_Dt2, _Backend, _Precision2, _Threads, _South):
    pass


class ColumnModelKeywords(_Dt3, _Backend, _Precision2, _Threads, _Stretch, _Temperature, _OuterLoops):
    pass


class GlobalModelKeywords(_Dt, _Backend, _Precision, _Threads, _OffCentring, _TrajectoryIterations, _Radius, _DivergenceDamping, _PressureLevels, _ModelLevels, _Co2, _Physics, _Levels, _VerticalCoordinate, _ReferenceTemperature, _EnergyFixer):
    pass


class NonhydrostaticModelKeywords(_Dt4, _Backend, _Precision, _Threads, _Slice, _Stretch, _OuterLoops):
    pass


class RegionalModelKeywords(_Dt, _Backend, _Precision, _Threads, _OffCentring2, _TrajectoryIterations, _PressureLevels, _ModelLevels, _Co2, _Physics, _Levels2, _VerticalCoordinate, _Center, _ImplicitModes):
    pass


class ShallowWaterModelKeywords(_Dt, _Backend, _Precision, _Threads, _OffCentring, _TrajectoryIterations, _Radius, _DivergenceDamping):
    pass


class SingleColumnModelKeywords(_Dt5, _Backend, _Precision, _Threads, _Radius, _Co2, _Physics2):
    pass


class SpectralShallowWaterModelKeywords(_Dt, _Backend, _Precision, _Threads, _Radius, _Truncation, _Resolution, _Coriolis):
    pass


class SimulationKeywords(_Days, _Duration, _Mean, _Start, _Compress, _Quiet, _Server):
    pass


class ReadingKeywords(_Start2, _Member):
    pass


class GlobalStartKeywords(_Dt, _Backend, _Precision, _Threads, _OffCentring, _TrajectoryIterations, _Radius, _DivergenceDamping, _PressureLevels, _ModelLevels, _Co2, _Physics2, _Levels, _VerticalCoordinate2, _ReferenceTemperature, _EnergyFixer, _Fetch, _Server, _FetchResolution, _Start2, _Member, _DigitalFilter):
    pass


class RegionalStartKeywords(_Dt, _Backend, _Precision, _Threads, _OffCentring2, _TrajectoryIterations, _PressureLevels, _ModelLevels, _Co2, _Physics2, _Levels, _VerticalCoordinate2, _Center, _ImplicitModes, _Fetch, _Server, _FetchResolution, _Start2, _Member, _DigitalFilter, _DrivingModel):
    pass


class ForecastKeywords(_Dt, _Backend, _Precision, _Threads, _OffCentring, _TrajectoryIterations, _Radius, _DivergenceDamping, _PressureLevels, _ModelLevels, _Co2, _Physics2, _Levels, _VerticalCoordinate2, _ReferenceTemperature, _EnergyFixer, _Fetch, _Server, _FetchResolution, _Start2, _Member, _DigitalFilter, _Days2, _Duration, _Every, _Mean, _Compress, _Quiet):
    pass


class RegionalKeywords(_Dt, _Backend, _Precision, _Threads, _OffCentring2, _TrajectoryIterations, _PressureLevels, _ModelLevels, _Co2, _Physics2, _Levels, _VerticalCoordinate2, _Center, _ImplicitModes, _Fetch, _Server, _FetchResolution, _Start2, _Member, _DigitalFilter, _DrivingModel, _Days3, _Duration, _Every, _Mean, _Compress, _Quiet):
    pass


class RunKeywords(_Dt6, _Backend, _Precision3, _Threads, _Radius, _DivergenceDamping, _ModelLevels, _Co2, _VerticalCoordinate, _EnergyFixer, _Days, _Duration, _Compress, _Quiet, _Server, _Slice, _Stretch, _Temperature, _South, _Truncation, _Coriolis, _Fetch, _FetchResolution, _Member, _DigitalFilter, _Center, _ImplicitModes, _DrivingModel):
    pass


class ResumeKeywords(_Dt6, _Backend2, _Threads, _Days, _Duration, _Server, _ImplicitModes):
    pass


class EnsembleKeywords(_Members, _Dt6, _Backend, _Precision3, _Threads, _Radius, _DivergenceDamping, _ModelLevels, _Co2, _VerticalCoordinate, _EnergyFixer, _Days, _Duration, _Compress, _Quiet, _Server, _Slice, _Stretch, _Temperature, _South, _Truncation, _Coriolis, _Fetch, _FetchResolution, _Member, _DigitalFilter, _Center, _ImplicitModes, _DrivingModel):
    pass


class VerifyKeywords(_Variables, _Member, _Fetch, _Server, _FetchResolution):
    pass


class FetchKeywords(_Server, _FetchResolution, _Start3, _Quiet):
    pass


class PlotKeywords(_Output):
    pass
