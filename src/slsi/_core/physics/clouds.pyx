"""Clouds diagnosed from humidity, convective rain and inversions, with their overlap and optical depths."""

from slsi._core.common.simd cimport any_less, if_less, real, splat, vmax, vmin, vreal, vsqrt
from slsi._core.physics.air cimport Saturation, clip, columns_like, saturation, vexp, vlog
from slsi._core.physics.blocks cimport INTERFACES, LEVELS, SURFACE, Columns

cdef struct Constants:  # the fields of `slsi.physics.clouds.Clouds`, and then the air's
    real critical_aloft, critical_at_ground, convective, stratocumulus, water, droplet_radius, ice, overlap
    real anvil, continental
    real spread  # a factor on the range of humidity over which layer cloud grows aloft
    real gravity, heat_capacity, gas_constant, latent_heat

cdef struct Job:
    const Constants* constants
    const vreal* pressure
    const vreal* interface_pressure
    const vreal* height
    const vreal* temperature
    const vreal* humidity
    const vreal* land
    const vreal* convective_rain
    vreal* cover
    vreal* shared
    vreal* longwave_depth
    vreal* shortwave_depth
    vreal* clear_humidity
    vreal* total


def diagnose(cover, shared, longwave_depth, shortwave_depth, clear_humidity, total, pressure,
             interface_pressure, height, temperature, humidity, land, convective_rain, bytes constants,
             int threads):
    """`shared` is the area that is cloudy in both a layer and the one above, and `total` that in any layer.

    The optical depths are those within the cloud: of absorption along diffuse paths, and of extinction.
    """
    cdef Job job
    cdef Columns columns = columns_like(temperature)
    if constants is None or len(constants) != sizeof(Constants):
        raise ValueError("give a value for each constant")
    job.constants = <const Constants*><const char*>constants
    columns.read(&job.pressure, pressure, LEVELS)
    columns.read(&job.interface_pressure, interface_pressure, INTERFACES)
    columns.read(&job.height, height, LEVELS)
    columns.read(&job.temperature, temperature, LEVELS)
    columns.read(&job.humidity, humidity, LEVELS)
    columns.read(&job.land, land, SURFACE)
    columns.read(&job.convective_rain, convective_rain, SURFACE)
    columns.write(&job.cover, cover, LEVELS)
    columns.write(&job.shared, shared, LEVELS)
    columns.write(&job.longwave_depth, longwave_depth, LEVELS)
    columns.write(&job.shortwave_depth, shortwave_depth, LEVELS)
    columns.write(&job.clear_humidity, clear_humidity, LEVELS)
    columns.write(&job.total, total, SURFACE)
    columns.run(diagnose_block, &job, sizeof(job), threads)


cdef void diagnose_block(const void* arguments, int levels) noexcept nogil:
    cdef const Job* job = <const Job*>arguments
    cdef vreal* saturated = job.longwave_depth  # until `fill` replaces it
    cdef int k
    for k in range(levels):
        saturated[k] = splat(1)
        if any_less(highest_cloud(), job.pressure[k]):
            saturated[k] = saturation(job.temperature[k], job.pressure[k]).humidity
    find_cover(job, saturated, levels)
    fill(job, saturated, levels)


cdef inline vreal highest_cloud() noexcept nogil:
    return splat(9000)  # Pa


cdef inline vreal static_energy(const Job* job, int k) noexcept nogil:
    return job.constants.heat_capacity * job.temperature[k] + job.constants.gravity * job.height[k]


cdef inline vreal inversion_strength(const Job* job, int levels) noexcept nogil:
    """In K: the stability up to 0.7 ps, less that of a moist adiabat (Wood and Bretherton 2006)."""
    cdef const Constants* c = job.constants
    cdef const vreal* p = job.interface_pressure
    cdef vreal top = splat(0.65) * p[levels], base = splat(0.75) * p[levels], weight
    cdef vreal temperature = splat(0), height = splat(0)
    cdef int k, lowest = levels - 1
    for k in range(levels):
        weight = vmax(splat(0), vmin(base, p[k + 1]) - vmax(top, p[k]))
        temperature += weight * job.temperature[k]
        height += weight * job.height[k]
    temperature, height = temperature / (base - top), height / (base - top)
    cdef vreal mean = splat(0.5) * (temperature + job.temperature[lowest])
    cdef Saturation middle = saturation(mean, splat(0.85) * p[levels])
    cdef vreal moist = 1 - ((1 + splat(c.latent_heat / c.gas_constant) * middle.humidity / mean)
                            / (1 + c.latent_heat / c.heat_capacity * middle.slope))
    return (temperature - job.temperature[lowest]
            + c.gravity / c.heat_capacity * (height - job.height[lowest] - moist * (height - 500)))


cdef inline void find_cover(const Job* job, const vreal* saturated, int levels) noexcept nogil:
    cdef const Constants* c = job.constants
    cdef vreal rain = 86400 * vmax(splat(0), job.convective_rain[0])
    cdef vreal land = clip(job.land[0], 0, 1)
    cdef vreal cores = c.convective * vlog(1 + rain) * (1 + land)  # clouds are wider over land
    cdef vreal anvils = c.anvil * rain / (rain + 10) * (1 + splat(c.continental - 1) * land)
    cdef vreal deck = (c.stratocumulus * (1 - land)
                       * clip(splat(0.125) * inversion_strength(job, levels), 0, 1))
    cdef vreal parcel = static_energy(job, levels - 1) + c.latent_heat * job.humidity[levels - 1]
    cdef vreal per_pressure = 1 / job.interface_pressure[levels]
    cdef vreal relative, sigma, width, layered, excess, towers, low, cover
    cdef int k
    for k in range(levels):
        job.cover[k] = splat(0)
        if any_less(highest_cloud(), job.pressure[k]):
            relative = job.humidity[k] / saturated[k]
            sigma = job.pressure[k] * per_pressure
            width = splat((1 - c.critical_aloft) * c.spread) * vmin(splat(1), 5 * sigma)
            width += (splat(1 - c.critical_at_ground) - width) * sigma * sigma
            layered = 1 - vsqrt(clip((1 - relative) / width, 0, 1))
            excess = parcel - static_energy(job, k) - c.latent_heat * saturated[k]
            towers = (cores * clip(1 + splat(5e-4) * excess, 0, 1)
                      * clip(splat(1.0 / 400) * job.height[k] - 1, 0, 1))
            towers += (anvils * clip(splat(1e-4) * excess, 0, 1) * clip(relative, 0, 1)
                       * clip(splat(0.05) * (255 - job.temperature[k]), 0, 1))
            low = clip(vmin(splat(1.0 / 200) * job.height[k] - 1, 4 - splat(1.0 / 500) * job.height[k]), 0, 1)
            cover = vmax(deck * low * clip(4 * relative - splat(2.6), 0, 1), vmax(towers, layered))
            job.cover[k] = if_less(highest_cloud(), job.pressure[k], vmin(splat(0.99), cover), splat(0))


cdef inline void fill(const Job* job, const vreal* saturated, int levels) noexcept nogil:
    """Water thins with height (Kiehl et al. 1996), and overlap with distance (Hogan and Illingworth 2000).

    Ice thins with cold. The clouds are saturated, so the air beside them is drier than the layer's mean.
    """
    cdef const Constants* c = job.constants
    cdef const vreal* p = job.interface_pressure
    cdef vreal column = splat(0), clear = 1 - job.cover[0]
    cdef vreal cover, above, surplus, mass, volume, thawed, water, liquid, ice, aligned
    cdef int k
    for k in range(levels):
        column += job.humidity[k] * (p[k + 1] - p[k])
    cdef vreal thinning = splat(-1.0 / 700) / vlog(1 + vmax(splat(1), column / splat(c.gravity)))
    cdef vreal droplets = splat(1.5e-3 / c.droplet_radius) / (1 - splat(0.25) * clip(job.land[0], 0, 1))
    cdef vreal per_overlap = splat(1 / c.overlap), per_gravity = splat(1 / c.gravity)
    for k in range(levels):
        cover, liquid, ice = job.cover[k], splat(0), splat(0)
        job.shared[k], job.clear_humidity[k] = splat(0), job.humidity[k]
        if any_less(splat(0), cover):
            surplus = vmax(splat(0), saturated[k] - job.humidity[k]) * cover / (1 - cover)
            job.clear_humidity[k] -= vmin(splat(0.5) * vmax(splat(0), job.humidity[k]), surplus)
            mass = (p[k + 1] - p[k]) * per_gravity
            mass = if_less(splat(0), cover, mass, splat(0))
            volume = c.gas_constant * job.temperature[k] / job.pressure[k]
            thawed = clip((job.temperature[k] - 238) * splat(1.0 / 25), 0, 1)
            water = c.water * vexp(thinning * job.height[k]) * volume
            liquid = mass * thawed * vmin(water, splat(0.15) * saturated[k])
            ice = (splat(1e-5 * c.ice) * mass * (1 - thawed) * volume
                   * clip((job.temperature[k] - 200) * splat(1.0 / 33), 0, 1.5))
            if k > 0:
                # Unlike an exponential, a straight line gives thick layers the total cover of thin ones.
                aligned = vmax(splat(0), 1 - (job.height[k - 1] - job.height[k]) * per_overlap)
                above = job.cover[k - 1]
                job.shared[k] = above * cover + aligned * (vmin(above, cover) - above * cover)
                clear *= 1 - (cover - job.shared[k]) / (1 - above)
        job.longwave_depth[k] = 150 * liquid + 75 * ice
        job.shortwave_depth[k] = droplets * liquid + 100 * ice
    job.total[0] = 1 - clear
