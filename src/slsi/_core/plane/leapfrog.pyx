"""The Eulerian leapfrog step of the equations in `equations.pyx`, with centred advection."""

from slsi._core.common.differences cimport advection, pair, step
from slsi._core.common.members cimport (DIVERGENCE, LOG_PRESSURE, MAP_SQUARED, TEMPERATURE, U, U_CORIOLIS, V,
                                        V_CORIOLIS)
from slsi._core.common.mesh cimport each_row, group, line, pad, pitch
from slsi._core.common.simd cimport LANES, greatest, load, real, splat, store, vmax, vmin, vreal
from slsi._core.plane.terms cimport (Descent, Job, Slopes, arguments_of, climb, curvature, descend,
                                     load_faces, rough_ground, roughness, start_at_ground, sum_outflow)


def leap(new, filtered, old, now, double[:, ::1] extremes, mesh, layers, chart, constants, double span,
         double time_filter, double diffusion, lapse, int threads):
    """new = old + span * tendency(now), with centred advection. Each of the four is a `Fields`.

    The levels must be sigma. `filtered` is `now` after Asselin's filter. `old` is diffused as in `evaluate`.
    In place of D, the new state holds sigma-dot at each layer's base. `extremes` is as in `columns.complete`.
    """
    cdef Job job = arguments_of(now.upper_air, now.ground, mesh, layers, chart, constants, span, diffusion,
                                lapse)
    cdef int levels = job.mesh.levels
    job.new, job.new_surface = group(new.upper_air, &job.mesh, 4, levels), group(new.ground, &job.mesh, 1, 1)
    job.old, job.old_surface = group(old.upper_air, &job.mesh, 4, levels), group(old.ground, &job.mesh, 1, 1)
    job.filtered = group(filtered.upper_air, &job.mesh, 4, levels)
    job.filtered_surface = group(filtered.ground, &job.mesh, 1, 1)
    if extremes is None or extremes.shape[0] != job.mesh.rows or extremes.shape[1] != 4:
        raise ValueError("extremes needs four entries for each row")
    job.extremes, job.time_filter = &extremes[0, 0], time_filter
    each_row(leap_mass_row, &job, job.mesh.rows, (levels + 3) * pitch(&job.mesh), threads)
    each_row(leap_wind_row, &job, job.mesh.rows, 2 * pitch(&job.mesh), threads, sizeof(job))


cdef inline void advance(const Job* job, int member, int i, int j, int k, vreal tendency, vreal above,
                         vreal below) noexcept nogil:
    """Step a field, given all but its vertical advection, and sigma-dot over twice the layer's thickness."""
    cdef Py_ssize_t row = job.old.row, level = job.state.level
    cdef const real* now = line(&job.state, member, j, k) + i
    cdef const real* old = line(&job.old, member, j, k) + i
    tendency += above * step(now, -level * (k > 0)) - below * step(now, level * (k + 1 < job.mesh.levels))
    cdef vreal new = load(old) + (job.weight * tendency - job.diffusion * roughness(old, row))
    store(line(&job.new, member, j, k) + i, new)
    store(line(&job.filtered, member, j, k) + i, smoothed(job, load(old), load(now), new))


cdef inline vreal smoothed(const Job* job, vreal old, vreal now, vreal new) noexcept nogil:
    return now + job.time_filter * ((old - now) + (new - now))


cdef inline void note_extremes(double* out, vreal first, vreal second, vreal poison,
                               real* spare) noexcept nogil:
    cdef double nan_if_any = 0
    cdef int n
    store(spare, poison)
    for n in range(LANES):
        nan_if_any += spare[n]
    out[0], out[1] = greatest(first) + nan_if_any, greatest(second) + nan_if_any


cdef void leap_mass_row(const void* arguments, int j, real* scratch) noexcept nogil:
    cdef Job job = (<const Job*>arguments)[0]
    cdef const real* T
    cdef real* sigma_dot
    cdef const real* ground = rough_ground(&job, &job.surface, j, scratch)
    cdef real per_thickness, upslope
    cdef vreal faces[4]
    cdef vreal old, new, tendency, poison = splat(0), coldest = splat(1e30), warmest = -coldest
    cdef Descent air
    cdef int i, k
    sum_outflow(&job, j, scratch, True)
    for i from 0 <= i < job.mesh.columns by LANES:
        old = load(line(&job.old_surface, LOG_PRESSURE, j, 0) + i)
        new = old - job.weight * load(scratch + i)
        store(line(&job.new_surface, LOG_PRESSURE, j, 0) + i, new)
        store(line(&job.filtered_surface, LOG_PRESSURE, j, 0) + i,
              smoothed(&job, old, load(line(&job.surface, LOG_PRESSURE, j, 0) + i), new))
    for k in range(job.mesh.levels):
        T, sigma_dot = line(&job.state, TEMPERATURE, j, k), line(&job.new, DIVERGENCE, j, k)
        per_thickness, upslope = 0.5 / job.layers[k].thickness, job.diffusion * job.lapse[k] / job.weight
        for i from 0 <= i < job.mesh.columns by LANES:
            air = descend(&job, scratch + i, k, load(sigma_dot + i))
            store(sigma_dot + i, air.below)
            load_faces(faces, &job, i, j, k)
            tendency = (load(T + i) * (air.stability - job.constants.kappa * air.expansion)
                        - advection(T + i, job.state.row, faces) + upslope * load(ground + i))
            advance(&job, TEMPERATURE, i, j, k, tendency, per_thickness * air.above,
                    per_thickness * air.below)
        pad(sigma_dot, &job.mesh)
        pad(line(&job.new, TEMPERATURE, j, k), &job.mesh)
        pad(line(&job.filtered, TEMPERATURE, j, k), &job.mesh)
        for i from 0 <= i < job.mesh.columns by LANES:
            new = load(line(&job.new, TEMPERATURE, j, k) + i)
            coldest, warmest = vmin(coldest, new), vmax(warmest, new)
            poison += splat(0) * new
    note_extremes(job.extremes + 4 * j, -coldest, warmest, poison, scratch)
    job.extremes[4 * j] *= -1


cdef inline vreal transport(const Job* job, int member, int i, int j, int k) noexcept nogil:
    """Horizontal advection of a wind component, averaged over its cell's faces so that it makes no energy."""
    cdef Py_ssize_t row = job.state.row, beside = -row if member else 1
    cdef const real* u = line(&job.state, U, j, k) + i
    cdef const real* v = line(&job.state, V, j, k) + i
    cdef vreal faces[4]
    faces[0] = pair(u, beside)
    faces[1] = pair(u - 1, beside)
    faces[2] = pair(v + row, beside)
    faces[3] = pair(v, beside)
    return (splat(0.125 * job.per_length) * advection(v if member else u, row, faces)
            * pair(line(&job.chart, MAP_SQUARED, j, 0) + i, -job.chart.row if member else 1))


cdef void leap_wind_row(const void* arguments, int j, real* below) noexcept nogil:
    cdef Job job = (<const Job*>arguments)[0]
    cdef Py_ssize_t row = job.state.row, south = -job.new.row if j else 0
    cdef const real* u
    cdef const real* v
    cdef const real* top
    cdef const real* base
    cdef real per_thickness
    cdef Slopes slopes
    cdef vreal other, tendency, poison = splat(0), most_u = poison, most_v = poison
    cdef int i, k, member
    start_at_ground(&job, j, below)
    for k in range(job.mesh.levels - 1, -1, -1):
        u, v = line(&job.state, U, j, k), line(&job.state, V, j, k)
        top, base = line(&job.new, DIVERGENCE, j, max(k - 1, 0)), line(&job.new, DIVERGENCE, j, k)
        per_thickness = 0.25 / job.layers[k].thickness
        for i from 0 <= i < job.mesh.columns by LANES:
            slopes = climb(&job, i, j, k, below)
            other = splat(0.25) * (pair(v + i, 1) + pair(v + i + row, 1))
            tendency = (slopes.Nx - slopes.Gx + load(line(&job.chart, U_CORIOLIS, j, 0) + i) * other
                        - curvature(&job, i, j, load(u + i), other, 1)
                        - transport(&job, U, i, j, k))
            advance(&job, U, i, j, k, tendency, per_thickness * pair(top + i, 1),
                    per_thickness * pair(base + i, 1))
            other = splat(0.25) * (pair(u + i, -1) + pair(u + i - row, -1))
            tendency = (slopes.Ny - slopes.Gy - load(line(&job.chart, V_CORIOLIS, j, 0) + i) * other
                        + curvature(&job, i, j, other, load(v + i), -job.chart.row)
                        - transport(&job, V, i, j, k))
            advance(&job, V, i, j, k, tendency, per_thickness * pair(top + i, south),
                    per_thickness * pair(base + i, south))
        for member in range(2):
            pad(line(&job.new, member, j, k), &job.mesh)
            pad(line(&job.filtered, member, j, k), &job.mesh)
        u, v = line(&job.new, U, j, k), line(&job.new, V, j, k)
        for i from 0 <= i < job.mesh.columns by LANES:
            most_u = vmax(most_u, vmax(load(u + i), -load(u + i)))
            most_v = vmax(most_v, vmax(load(v + i), -load(v + i)))
            poison += splat(0) * (load(u + i) + load(v + i))
    note_extremes(job.extremes + 4 * j + 2, most_u, most_v, poison, below)
