"""The primitive equations on a conformal map (Bourchtein et al. 2006).

The winds (U, V) are the components along the map's axes, divided by the map factor m. Then

    dU/dt = -dG/dx + f V  -  R T' dP/dx - (U^2 + V^2)/2 d(m^2)/dx,      dx/dt = m^2 U,
    dV/dt = -dG/dy - f U  -  R T' dP/dy - (U^2 + V^2)/2 d(m^2)/dy,      D = m^2 (dU/dx + dV/dy),

and the equations for P and T are those of `tendencies.pyx`. `chart` is a group of surface fields, whose
members `groups.Chart` names.
"""

from slsi._core.common.differences cimport centred_difference, pair, sixteen_points, step
from slsi._core.common.hybrid cimport (DESCENDING_LINES, EXTRA_GEOPOTENTIAL, EXTRA_LOG_PRESSURE, RISING_LINES,
                                       Explicit, add_force, is_hybrid, mass_and_heat_on_hybrid_levels, rise,
                                       start_rising)
from slsi._core.common.members cimport (DIVERGENCE, DOWN, EAST, GEOPOTENTIAL, HEAT, INSIDE, LOG_PRESSURE,
                                        MAP_SQUARED, MASS, NORTH, TEMPERATURE, U, U_CORIOLIS, V,
                                        V_CORIOLIS)
from slsi._core.common.mesh cimport each_row, group, halfway, line, pad, pitch
from slsi._core.common.simd cimport LANES, load, real, splat, store, vreal
from slsi._core.plane.terms cimport (Descent, Job, Slopes, arguments_of, climb, curvature, descend,
                                     rough_ground, roughness, start_at_ground, sum_outflow)


def evaluate(real[:, :, :, ::1] carried, real[:, :, :, ::1] nonlinear, real[:, :, :, ::1] wind, state,
             surface, mesh, layers, chart, constants, double weight, double diffusion, lapse, int threads):
    """As `tendencies.evaluate`. The horizontal `wind` is the speed over the map, m^2 (U, V).

    `diffusion` times the fourth differences of U, V and T - lapse[level] P is taken from what is carried.
    The last keeps sloping levels from mixing warm air up the mountains.
    """
    cdef Job job = arguments_of(state, surface, mesh, layers, chart, constants, weight, diffusion, lapse)
    job.carried = group(carried, &job.mesh, 4, job.mesh.levels)
    job.nonlinear = group(nonlinear, &job.mesh, 4, job.mesh.levels)
    job.wind = group(wind, &job.mesh, 3, job.mesh.levels)
    if job.constants.high_order and job.surface.halo < 3:
        raise ValueError("the halo is too shallow for the stencil")
    cdef int lines = max(job.mesh.levels + 3 + DESCENDING_LINES, 2 * RISING_LINES)
    each_row(evaluate_row, &job, job.mesh.rows, lines * pitch(&job.mesh), threads, sizeof(job))


cdef void evaluate_row(const void* arguments, int j, real* scratch) noexcept nogil:
    cdef Job job = (<const Job*>arguments)[0]
    cdef int k, member
    momentum(&job, j, scratch)
    if job.constants.high_order:
        sum_sharp_outflow(&job, j, scratch)
    else:
        sum_outflow(&job, j, scratch, False)
    if is_hybrid(job.layers, job.mesh.levels):
        hybrid_terms(&job, j, scratch)
    else:
        mass_and_heat(&job, j, scratch)
    diffuse_heat(&job, j, scratch)
    for k in range(job.mesh.levels):
        for member in range(3):
            pad(line(&job.wind, member, j, k), &job.mesh)
        for member in range(4):
            pad(line(&job.carried, member, j, k), &job.mesh)


cdef inline void momentum(const Job* job, int j, real* below) noexcept nogil:
    cdef Py_ssize_t row = job.state.row
    cdef const real* u
    cdef const real* v
    cdef Slopes slopes
    cdef vreal other, nonlinear, linear, map_squared
    cdef int i, k
    start_at_ground(job, j, below)
    for k in range(job.mesh.levels - 1, -1, -1):
        u, v = line(&job.state, U, j, k), line(&job.state, V, j, k)
        for i from 0 <= i < job.mesh.columns by LANES:
            slopes = climb(job, i, j, k, below)
            other = sixteen_points(v + i, row)
            nonlinear = slopes.Nx - curvature(job, i, j, load(u + i), other, 1)
            linear = load(line(&job.chart, U_CORIOLIS, j, 0) + i) * other - slopes.Gx
            store(line(&job.nonlinear, U, j, k) + i, nonlinear)
            store(line(&job.carried, U, j, k) + i,
                  load(u + i) + (job.weight * (linear + nonlinear) - job.diffusion * roughness(u + i, row)))
            other = sixteen_points(u + i - row - 1, row)
            nonlinear = slopes.Ny + curvature(job, i, j, other, load(v + i), -job.chart.row)
            linear = -load(line(&job.chart, V_CORIOLIS, j, 0) + i) * other - slopes.Gy
            store(line(&job.nonlinear, V, j, k) + i, nonlinear)
            store(line(&job.carried, V, j, k) + i,
                  load(v + i) + (job.weight * (linear + nonlinear) - job.diffusion * roughness(v + i, row)))
            map_squared = load(line(&job.chart, MAP_SQUARED, j, 0) + i)
            store(line(&job.wind, EAST, j, k) + i, map_squared * halfway(u + i - 1, 1))
            store(line(&job.wind, NORTH, j, k) + i, map_squared * halfway(v + i, row))


cdef inline void sum_sharp_outflow(const Job* job, int j, real* scratch) noexcept nogil:
    """As `sum_outflow`, with the wind at mass points and the sixth-order slopes of quintic transport."""
    cdef Py_ssize_t level = job.state.level, row = job.surface.row
    cdef const real* P = line(&job.surface, LOG_PRESSURE, j, 0)
    cdef const real* ground = line(&job.surface, GEOPOTENTIAL, j, 0)
    cdef vreal scale, P_x, P_y, S_x, S_y, east, north, outflow, total
    cdef int i, k
    for i from 0 <= i < job.mesh.columns by LANES:
        scale, total = job.per_length * load(line(&job.chart, INSIDE, j, 0) + i), splat(0)
        P_x, P_y = scale * centred_difference(P + i, 1), scale * centred_difference(P + i, row)
        scale *= job.constants.orography_factor
        S_x, S_y = scale * centred_difference(ground + i, 1), scale * centred_difference(ground + i, row)
        for k in range(job.mesh.levels):
            east, north = load(line(&job.wind, EAST, j, k) + i), load(line(&job.wind, NORTH, j, k) + i)
            outflow = load(line(&job.state, DIVERGENCE, j, k) + i) + east * P_x + north * P_y
            store(line(&job.nonlinear, MASS, j, k) + i, east * S_x + north * S_y)
            store(scratch + (2 + k) * level + i, outflow)
            total += job.layers[k].thickness * outflow
        store(scratch + i, total)
        store(scratch + level + i, splat(0))


cdef inline void mass_and_heat(const Job* job, int j, real* scratch) noexcept nogil:
    cdef real kappa = job.constants.kappa, reference, per_temperature, per_thickness
    cdef Descent air
    cdef vreal anomaly, orographic, heating, mass
    cdef int i, k
    for k in range(job.mesh.levels):
        reference = job.layers[k].temperature
        per_temperature, per_thickness = 1 / reference, 0.5 / job.layers[k].thickness
        for i from 0 <= i < job.mesh.columns by LANES:
            air = descend(job, scratch + i, k, load(line(&job.state, DIVERGENCE, j, k) + i))
            anomaly = per_temperature * (load(line(&job.state, TEMPERATURE, j, k) + i) - reference)
            orographic = load(line(&job.nonlinear, MASS, j, k) + i)
            heating = anomaly * (air.stability - kappa * air.expansion) - kappa * orographic
            mass = (load(line(&job.surface, LOG_PRESSURE, j, 0) + i)
                    + job.constants.orography_factor * load(line(&job.surface, GEOPOTENTIAL, j, 0) + i))
            store(line(&job.wind, DOWN, j, k) + i, per_thickness * (air.above + air.below))
            store(line(&job.nonlinear, HEAT, j, k) + i, heating)
            store(line(&job.carried, HEAT, j, k) + i,
                  anomaly - kappa * mass + job.weight * (air.stability + heating))
            store(line(&job.carried, MASS, j, k) + i, mass + job.weight * (orographic - air.expansion))


cdef void hybrid_terms(const Job* job, int j, real* scratch) noexcept nogil:
    """On hybrid levels, find the terms of the mass and the heat, and add to the pressure force."""
    cdef Explicit terms = Explicit(job.mesh, job.carried, job.nonlinear, job.wind, job.state, job.surface,
                                   job.layers, job.constants, True, job.weight)
    cdef Py_ssize_t level = job.state.level, row = RISING_LINES * level
    cdef const real* G = scratch + row + EXTRA_GEOPOTENTIAL * level
    cdef const real* P = scratch + row + EXTRA_LOG_PRESSURE * level
    cdef const real* T
    cdef real R = job.constants.gas_constant, reference
    cdef vreal colder
    cdef int i, k, n, columns = job.mesh.columns
    mass_and_heat_on_hybrid_levels(&terms, j, scratch + 2 * level, scratch + (2 + job.mesh.levels) * level)
    for n in range(2):  # the rows j - 1 and j
        start_rising(scratch + n * row, level, line(&job.surface, LOG_PRESSURE, j + n - 1, 0), 0, columns + n)
    for k in range(job.mesh.levels - 1, -1, -1):
        for n in range(2):
            rise(scratch + n * row, level, line(&job.state, TEMPERATURE, j + n - 1, k), job.layers[k], R, 0,
                 columns + n)
        T, reference = line(&job.state, TEMPERATURE, j, k), job.layers[k].temperature
        for i from 0 <= i < columns by LANES:
            colder = R * (reference - splat(0.5) * pair(T + i, 1))
            add_force(&terms, U, i, j, k, job.per_length * (colder * step(P + i, 1) - step(G + i, 1)))
            colder = R * (reference - splat(0.5) * pair(T + i, -job.state.row))
            add_force(&terms, V, i, j, k, job.per_length * (step(G + i, -row) - colder * step(P + i, -row)))


cdef inline void diffuse_heat(const Job* job, int j, real* scratch) noexcept nogil:
    cdef const real* ground = rough_ground(job, &job.surface, j, scratch)
    cdef real* heat
    cdef real weight
    cdef vreal noise
    cdef int i, k
    for k in range(job.mesh.levels):
        heat, weight = line(&job.carried, HEAT, j, k), job.diffusion / job.layers[k].temperature
        for i from 0 <= i < job.mesh.columns by LANES:
            noise = roughness(line(&job.state, TEMPERATURE, j, k) + i, job.state.row)
            store(heat + i, load(heat + i) - weight * (noise - job.lapse[k] * load(ground + i)))
