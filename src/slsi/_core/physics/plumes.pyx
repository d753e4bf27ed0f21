"""Moist convection by two entraining plumes, a deep and a shallow one, and a downdraught beside the deep one.

Each plume is followed upward with a unit mass flux, and then scaled by its closure. It carries its total
water and its liquid-water static energy, in kelvin. Masses are weights in Pa, and fluxes are Pa in a step.
"""

from slsi._core.common.simd cimport any_less, if_less, real, splat, vmax, vmin, vreal
from slsi._core.physics.air cimport Saturation, clip, columns_like, saturation, vexp, vlog
from slsi._core.physics.blocks cimport INTERFACES, LEVELS, SURFACE, Columns
from slsi._core.physics.falling cimport Change, Fall, Shower, fall_through, frozen_share

cdef enum:
    BATCH = 4  # levels whose saturation is found together, so that the plumes need not wait for it

cdef struct Kind:
    real entrainment  # per Pa of ascent near the ground
    real detrainment, conversion  # per Pa of ascent
    real energy  # of its updraughts as they start, J/kg
    real overshoot  # the share of the air stopped by a layer that ends in it, and not beneath it

cdef struct Settings:
    real dt, gravity, gas_constant, heat_capacity
    real source  # the share of the column's mass that feeds the plumes
    real excess  # of their humidity over that air's, as a fraction
    real relaxation  # the share of the deep plume's buoyancy that a step removes
    real ventilation  # the shallow plume's mass flux over density times the convective velocity
    real delay  # the kelvins of buoyancy that the deep plume leaves, for each W/m2 from the land
    real over_land  # a factor on its entrainment
    real land_excess  # what is added to its `excess` there
    real glaciation  # a factor on the conversion of frozen cloud
    real downdraught  # its mass flux near the ground, over the deep plume's
    real momentum  # the share of the deep plume's excess of wind that pressure does not even out
    Kind deep, shallow

cdef struct Transport:  # by a plume of unit strength
    vreal mass, heat, water  # through a layer's base; the last two are net of explicit subsidence
    vreal rain  # that forms in the layer

cdef struct Layer:
    vreal energy, humidity, weight, per_weight, frozen
    vreal step  # the rise of static energy from the layer below
    vreal fed, mixed  # the share of the source that lies in it, and its share of the source so far
    vreal ascent, lift  # its weight above the source, and the J/kg that a kelvin of buoyancy gains there
    vreal sigma
    vreal ripening  # `ascent`, and more in the cold, where ice makes precipitation form faster
    vreal exposure  # `ascent` times sigma squared, since plumes widen and mix less as they rise
    Saturation saturated
    vreal efficiency  # 1 / (1 + L/cp dq_sat/dT)
    Transport[2] transport

cdef struct Plume:
    vreal entrainment, excess
    vreal mass, energy, water, gained  # as it leaves a layer; `gained` is kinetic energy from buoyancy
    vreal buoyancy, extent, stability, rain  # sums for the closure
    vreal demand  # the greatest share of a layer's air that it has entrained

cdef struct Downdraught:
    vreal mass, energy, water  # as it leaves a layer

cdef struct Updraught:  # as `tracer_columns.convect` takes it
    vreal* mass
    vreal* kept

cdef struct Job:
    Settings settings
    Fall fall
    const vreal* temperature
    const vreal* humidity
    const vreal* wind[2]
    const vreal* pressure
    const vreal* interface_pressure
    const vreal* height
    const vreal* buoyancy_flux
    const vreal* land
    vreal* heating
    vreal* moistening
    vreal* acceleration[2]
    vreal* precipitation
    vreal* snowfall
    Layer* layers
    Updraught[2] updraughts  # or NULL
    vreal* sinking  # the downdraught's mass flux, or NULL


def convect(heating, moistening, u_rate, v_rate, precipitation, snowfall, temperature, humidity, u, v,
            pressure, interface_pressure, height, buoyancy_flux, land, settings, fall, int threads,
            updraughts=(), downdraught=None):
    """Tendencies and fluxes are per second. `buoyancy_flux` is that of virtual heat from the ground, W/m2.

    `updraughts` may be a pair of arrays for each plume, and `downdraught` an array, to fill for
    `tracer_columns.convect`.
    """
    cdef Job job
    cdef Columns columns = columns_like(temperature)
    cdef int n
    job.settings, job.fall = settings, fall
    columns.read(&job.temperature, temperature, LEVELS)
    columns.read(&job.humidity, humidity, LEVELS)
    columns.read(&job.wind[0], u, LEVELS)
    columns.read(&job.wind[1], v, LEVELS)
    columns.read(&job.pressure, pressure, LEVELS)
    columns.read(&job.interface_pressure, interface_pressure, INTERFACES)
    columns.read(&job.height, height, LEVELS)
    columns.read(&job.buoyancy_flux, buoyancy_flux, SURFACE)
    columns.read(&job.land, land, SURFACE)
    columns.write(&job.heating, heating, LEVELS)
    columns.write(&job.moistening, moistening, LEVELS)
    columns.write(&job.acceleration[0], u_rate, LEVELS)
    columns.write(&job.acceleration[1], v_rate, LEVELS)
    columns.write(&job.precipitation, precipitation, SURFACE)
    columns.write(&job.snowfall, snowfall, SURFACE)
    job.updraughts[0].mass = job.sinking = NULL
    if downdraught is not None:
        columns.write(&job.sinking, downdraught, LEVELS)
    for n in range(2 if updraughts else 0):
        columns.write(&job.updraughts[n].mass, updraughts[n][0], LEVELS)
        columns.write(&job.updraughts[n].kept, updraughts[n][1], LEVELS)
    columns.work(&job.layers, columns.levels * (sizeof(Layer) // sizeof(vreal)))
    columns.run(convect_block, &job, sizeof(job), threads)


cdef void convect_block(const void* arguments, int levels) noexcept nogil:
    cdef const Job* job = <const Job*>arguments
    cdef vreal zero = splat(0), source_humidity = zero, land = clip(job.land[0], 0, 1)
    cdef Plume deep = Plume(zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, splat(1e-9))
    cdef Plume shallow = deep
    cdef Layer* layer
    cdef int top = levels
    cdef vreal inland = vmax(zero, 2 * land - 1)  # cells that are mostly sea have its low cloud base
    deep.entrainment = job.settings.deep.entrainment * (1 + splat(job.settings.over_land - 1) * inland)
    deep.excess = job.settings.excess + job.settings.land_excess * inland
    shallow.excess = splat(job.settings.excess)
    shallow.entrainment = splat(job.settings.shallow.entrainment)
    while top > 0:
        top -= 1
        layer = &job.layers[top]
        if (levels - 1 - top) % BATCH == 0:
            find_saturation(job, max(0, top + 1 - BATCH), top + 1)
        describe(job, layer, top, levels)
        source_humidity += layer.fed * layer.humidity
        rise(job, &job.settings.deep, &deep, &layer.transport[0], top)
        if any_less(zero, shallow.mass + layer.fed):
            rise(job, &job.settings.shallow, &shallow, &layer.transport[1], top)
        else:
            layer.transport[1] = Transport(zero, zero, zero, zero)
        if not any_less(zero, deep.mass + shallow.mass):
            break
    # The deep plume sets in gradually, as it comes to rain out more of the vapour that it starts with.
    cdef vreal onset = clip(splat(2.5) * deep.rain / vmax(splat(1e-6), source_humidity) - splat(0.5), 0, 1)
    # It leaves the buoyancy that heating by the land is still building (after Bechtold et al. 2014).
    cdef vreal building = job.settings.delay * land * vmax(zero, job.buoyancy_flux[0])
    cdef vreal ready = vmax(zero, deep.buoyancy - building * deep.extent)
    cdef vreal strength = job.settings.relaxation * onset * ready / vmax(splat(1), deep.stability)
    # With the downdraught they may take nine tenths of a layer's air in a step, so humidity stays positive.
    strength = vmin(splat(0.6) / deep.demand, strength)
    cdef vreal ventilation = vmin(splat(0.25) / shallow.demand, shallow_strength(job, levels - 1))
    subside(job, strength, ventilation, top, levels)
    carry_wind(job, deep.entrainment, job.settings.momentum * strength, top, levels)
    if job.updraughts[0].mass:
        report(job, 0, deep.entrainment, strength, top, levels)
        report(job, 1, shallow.entrainment, ventilation, top, levels)


cdef void report(const Job* job, int plume, vreal entrainment, vreal strength, int top,
                 int levels) noexcept nogil:
    """Fill a plume's `Updraught`. The share that it keeps matters only where it goes on to the next layer."""
    cdef const Updraught* out = &job.updraughts[plume]
    cdef const Layer* layer
    cdef int k
    for k in range(top):
        out.mass[k] = out.kept[k] = splat(0)
    for k in range(top, levels):
        layer = &job.layers[k]
        out.mass[k] = strength * layer.transport[plume].mass
        out.kept[k] = (1 - layer.mixed) / (1 + entrainment * layer.exposure)


cdef inline void describe(const Job* job, Layer* layer, int k, int levels) noexcept nogil:
    cdef vreal surface = job.interface_pressure[levels], depth = job.settings.source * surface
    cdef vreal base = job.interface_pressure[k + 1], T = job.temperature[k]
    layer.energy = T + (job.settings.gravity / job.settings.heat_capacity) * job.height[k]
    layer.step = vmax(splat(0), layer.energy - job.layers[k + 1].energy) if k + 1 < levels else splat(0)
    layer.humidity, layer.frozen = vmax(splat(0), job.humidity[k]), frozen_share(T)
    layer.weight = base - job.interface_pressure[k]
    layer.per_weight = splat(1) / layer.weight
    cdef vreal inside = vmax(splat(0), vmin(layer.weight, depth - (surface - base)))
    layer.fed = layer.mixed = splat(0)
    if any_less(splat(0), inside):
        layer.fed, layer.mixed = inside / depth, inside / (surface - base + inside)
    layer.ascent = layer.weight - inside
    layer.lift = job.settings.gas_constant * layer.ascent / job.pressure[k]
    layer.ripening = layer.ascent * (1 + splat(job.settings.glaciation - 1) * clip((273 - T) / 25, 0, 1))
    layer.sigma = job.pressure[k] / surface
    layer.exposure = layer.ascent * layer.sigma * layer.sigma


cdef inline void find_saturation(const Job* job, int first, int end) noexcept nogil:
    cdef int k
    for k in range(first, end):
        job.layers[k].saturated = saturation(job.temperature[k], job.pressure[k])
        job.layers[k].efficiency = splat(1) / (splat(1) + job.fall.latent * job.layers[k].saturated.slope)


cdef inline void rise(const Job* job, const Kind* kind, Plume* plume, Transport* transport,
                      int k) noexcept nogil:
    """Take a plume through layer k."""
    cdef const Layer* layer = &job.layers[k]
    cdef vreal zero = splat(0), one = splat(1), growth = one + plume.entrainment * layer.exposure
    cdef vreal undiluted = one / growth, kept = (one - layer.mixed) * undiluted
    cdef vreal warmer = plume.energy - layer.energy, moister = plume.water - layer.humidity
    cdef vreal warmth = kept * warmer
    cdef vreal water = layer.humidity + kept * moister + (
        plume.excess * layer.mixed * undiluted * layer.humidity)
    # Saturation is linear about the surrounding air's, from which a rising plume differs little.
    cdef vreal liquid = layer.efficiency * vmax(
        zero, water - vmax(zero, layer.saturated.humidity + layer.saturated.slope * warmth))
    cdef vreal rain = liquid - liquid / (one + kind.conversion * layer.ripening)
    cdef vreal freezing = job.fall.fusion * layer.frozen * rain
    cdef vreal buoyancy = warmth + job.fall.latent * liquid + freezing + job.temperature[k] * (
        splat(0.608) * (water - liquid - layer.humidity) - (liquid - rain))
    # The updraughts have a range of kinetic energies, so negative buoyancy stops them by degrees.
    cdef vreal work = buoyancy * layer.lift
    cdef vreal passing = clip(one + work / (2 * (kind.energy + plume.gained)), 0, 1)
    passing = passing * passing
    cdef vreal entering = passing + kind.overshoot * (one - passing)
    cdef vreal supply = plume.mass + layer.fed, mass = plume.mass * entering
    cdef vreal total = supply * entering * growth
    transport[0] = Transport(mass, mass * warmer, mass * moister, total * rain)
    plume.mass = supply * passing * growth / (one + kind.detrainment * layer.ascent)
    plume.mass = if_less(splat(1e-3) * layer.ascent, plume.mass * layer.weight, plume.mass, zero)
    plume.energy = layer.energy + warmth + job.fall.latent * rain + freezing
    plume.water = water - rain
    plume.gained = (plume.gained + splat(0.15) * vmax(zero, work)) * undiluted
    plume.buoyancy += total * vmax(zero, buoyancy) * layer.ascent
    plume.extent += total * layer.ascent
    plume.stability += mass * layer.step
    plume.rain += transport.rain
    plume.demand = vmax(plume.demand, (total - mass) * layer.per_weight)


cdef inline vreal shallow_strength(const Job* job, int lowest) noexcept nogil:
    """In proportion to the convective velocity of a mixed layer 700 m deep (Grant 2001)."""
    cdef const Settings* settings = &job.settings
    cdef vreal density = job.pressure[lowest] / (settings.gas_constant * job.temperature[lowest])
    cdef vreal cube = splat(700 * settings.gravity / settings.heat_capacity) * job.buoyancy_flux[0] / (
        density * job.temperature[lowest])
    cdef vreal velocity = if_less(splat(0), cube, vexp(vlog(vmax(splat(1e-20), cube)) / 3), splat(0))
    return (settings.ventilation * settings.gravity * settings.dt) * density * velocity


cdef inline vreal sink(const Job* job, const Layer* layer, Downdraught* draught, vreal wanted,
                       vreal rain) noexcept nogil:
    """Take the downdraught through a layer, and return the rain that evaporates to keep it humid.

    It grows towards the `wanted` mass flux by taking in the air that the plumes have left.
    """
    cdef vreal leaving = vmin(wanted, draught.mass + splat(0.05) * layer.weight)
    cdef vreal mass = vmax(splat(1e-9), vmax(leaving, draught.mass)), per_mass = 1 / mass
    cdef vreal warmth = draught.mass * per_mass * (draught.energy - layer.energy)
    cdef vreal water = layer.humidity + draught.mass * per_mass * (draught.water - layer.humidity)
    cdef vreal lack = splat(0.9) * (layer.saturated.humidity + layer.saturated.slope * warmth) - water
    cdef vreal taken = vmax(splat(0), vmin(splat(0.3) * rain, mass * layer.efficiency * lack))
    draught[0] = Downdraught(leaving, layer.energy + warmth - job.fall.latent * taken * per_mass,
                             water + taken * per_mass)
    return taken


cdef void subside(const Job* job, vreal deep, vreal shallow, int top, int levels) noexcept nogil:
    """Work downward, with implicit upstream subsidence round the plumes, and with their rain falling."""
    cdef vreal zero = splat(0), inverse, frozen, T, q, saturated
    cdef real rate = 1 / job.settings.dt
    cdef Transport above = Transport(zero, zero, zero, zero), below
    cdef Change change = Change(zero, zero), fallen
    cdef Shower shower = Shower(zero, zero)
    cdef const Layer* layer
    cdef const Transport* unit
    cdef Downdraught draught = Downdraught(zero, zero, zero)
    cdef vreal rain, taken, wanted
    cdef int k
    for k in range(top):
        job.heating[k] = job.moistening[k] = zero
    for k in range(top if job.sinking else 0):
        job.sinking[k] = zero
    for k in range(top, levels):
        layer, unit = &job.layers[k], job.layers[k].transport
        below = Transport(deep * unit[0].mass + shallow * unit[1].mass,
                          deep * unit[0].heat + shallow * unit[1].heat,
                          deep * unit[0].water + shallow * unit[1].water,
                          deep * unit[0].rain + shallow * unit[1].rain)
        rain, frozen, taken = below.rain, layer.frozen * below.rain, zero
        wanted = job.settings.downdraught * deep * unit[0].mass * clip(3 * layer.sigma - splat(1.7), 0, 1)
        if any_less(zero, wanted + draught.mass):
            taken = sink(job, layer, &draught, wanted, shower.water - shower.snow)
            shower.water = shower.water - taken
            below.mass = below.mass - draught.mass
            below.heat = below.heat - draught.mass * (draught.energy - layer.energy)
            below.water = below.water - draught.mass * (draught.water - layer.humidity)
        if job.sinking:
            job.sinking[k] = draught.mass
        inverse = splat(1) / (layer.weight + below.mass)
        change.temperature = inverse * (below.heat - above.heat + above.mass * change.temperature
                                        + job.fall.latent * (rain - taken) + job.fall.fusion * frozen)
        change.humidity = inverse * (below.water - above.water + above.mass * change.humidity - rain + taken)
        T, q = job.temperature[k] + change.temperature, layer.humidity + change.humidity
        # Showers cover little of a cell, so they cannot bring it beyond 90% of saturation. They evaporate
        # more low down, where they fall outside their cloud.
        saturated = splat(0.9) * layer.saturated.humidity
        fallen = fall_through(&shower, &job.fall, T, layer.sigma * (saturated - q) / layer.saturated.humidity,
                              (saturated - q) * layer.efficiency, layer.weight, layer.per_weight)
        shower.water, shower.snow = shower.water + rain, shower.snow + frozen
        job.heating[k] = rate * (change.temperature + fallen.temperature)
        job.moistening[k] = rate * (change.humidity + fallen.humidity)
        above = below
    job.precipitation[0] = (rate / job.settings.gravity) * shower.water
    job.snowfall[0] = (rate / job.settings.gravity) * shower.snow


cdef void carry_wind(const Job* job, vreal entrainment, vreal strength, int top, int levels) noexcept nogil:
    """Let the deep plume carry the wind as it does a tracer, and turn the lost kinetic energy into heat."""
    cdef vreal zero = splat(0), mass, kept, inverse, change, mean, leaving
    cdef vreal[2] carried, stress, above
    cdef real rate = 1 / job.settings.dt, to_heat = rate / job.settings.heat_capacity
    cdef const Layer* layer
    cdef int k, n
    if not any_less(zero, strength):
        top = levels
    for n in range(2):
        carried[n] = stress[n] = above[n] = zero
        for k in range(top):
            job.acceleration[n][k] = zero
    for k in range(levels - 1, top - 1, -1):
        layer = &job.layers[k]
        mass = strength * layer.transport[0].mass
        kept = (1 - layer.mixed) / (1 + entrainment * layer.exposure)
        for n in range(2):
            change = carried[n] - job.wind[n][k]
            job.acceleration[n][k] = mass * change  # the explicit flux through the layer's base, for now
            carried[n] = job.wind[n][k] + kept * change
    for k in range(top, levels):
        layer = &job.layers[k]
        mass = strength * layer.transport[0].mass
        inverse = 1 / (layer.weight + mass)
        for n in range(2):
            leaving = job.acceleration[n][k]
            change = inverse * (leaving - stress[n])
            mean = job.wind[n][k] + splat(0.5) * change
            job.heating[k] += to_heat * layer.per_weight * stress[n] * (mean - above[n])
            job.acceleration[n][k], stress[n], above[n] = rate * change, leaving - mass * change, mean
