# The terms of the equations in `equations.pyx` that the Eulerian scheme in `leapfrog.pyx` has too.

from slsi._core.common.differences cimport advection, pair, step
from slsi._core.common.members cimport (DIVERGENCE, GEOPOTENTIAL, INSIDE, LOG_PRESSURE, MAP_SQUARED, MASS,
                                        TEMPERATURE, U, V)
from slsi._core.common.mesh cimport Field, Mesh, group, line, unpack
from slsi._core.common.simd cimport LANES, load, real, splat, store, vreal
from slsi._core.common.tables cimport Constants, Layer, table

cdef struct Job:
    Mesh mesh
    Field state, surface, chart
    const Layer* layers
    Constants constants
    real per_length, weight, diffusion
    const real* lapse
    # Of `evaluate`:
    Field carried, nonlinear, wind
    # Of `leap`:
    Field old, old_surface, new, new_surface, filtered, filtered_surface
    real time_filter
    double* extremes

cdef struct Slopes:
    vreal Gx, Gy, Nx, Ny  # grad G, and the nonlinear part of the pressure force


cdef inline Job arguments_of(state, surface, mesh, layers, chart, constants, double weight, double diffusion,
                             lapse) except *:
    cdef Job job
    job.mesh = unpack(mesh)
    job.diffusion, job.lapse = diffusion, <const real*>table(lapse, job.mesh.levels, sizeof(real))
    job.state = group(state, &job.mesh, 4, job.mesh.levels)
    job.surface = group(surface, &job.mesh, 2, 1)
    job.chart = group(chart, &job.mesh, 4, 1)
    job.layers = <const Layer*>table(layers, job.mesh.levels, sizeof(Layer))
    job.constants, job.per_length, job.weight = constants._asdict(), 1 / job.mesh.length, weight
    return job


cdef inline vreal roughness(const real* p, Py_ssize_t row) noexcept nogil:
    """The sum of the fourth differences along both axes."""
    cdef vreal centre = splat(4) * load(p)
    cdef vreal near = (load(p - 1) + load(p + 1)) + (load(p - row) + load(p + row)) - centre
    return (load(p - 2) + load(p + 2)) + (load(p - 2 * row) + load(p + 2 * row)) - centre - splat(4) * near


cdef inline const real* rough_ground(const Job* job, const Field* surface, int j,
                                     real* scratch) noexcept nogil:
    """The roughness of P, kept after what `sum_outflow` keeps."""
    cdef real* out = scratch + (2 + job.mesh.levels) * job.state.level
    cdef int i
    for i from 0 <= i < job.mesh.columns by LANES:
        store(out + i, roughness(line(surface, LOG_PRESSURE, j, 0) + i, surface.row))
    return out


cdef inline void start_at_ground(const Job* job, int j, real* below) noexcept nogil:
    cdef const real* ground = line(&job.surface, GEOPOTENTIAL, j, 0)
    cdef int i
    for i from 0 <= i < job.mesh.columns by LANES:
        store(below + i, step(ground + i, 1))
        store(below + job.state.level + i, -step(ground + i, -job.surface.row))


cdef inline Slopes climb(const Job* job, int i, int j, int k, real* below) noexcept nogil:
    """The pressure force on level k. `below` carries the geopotential's differences up through the layer."""
    cdef Layer layer = job.layers[k]
    cdef real R = job.constants.gas_constant
    cdef real* below_y = below + job.state.level
    cdef const real* P = line(&job.surface, LOG_PRESSURE, j, 0) + i
    cdef const real* T = line(&job.state, TEMPERATURE, j, k) + i
    cdef vreal Px = R * step(P, 1), Py = -R * step(P, -job.surface.row)
    cdef vreal Tx = R * step(T, 1), Ty = -R * step(T, -job.state.row)
    cdef Slopes slopes
    slopes.Gx = job.per_length * (load(below + i) + layer.lower_depth * Tx + layer.temperature * Px)
    slopes.Gy = job.per_length * (load(below_y + i) + layer.lower_depth * Ty + layer.temperature * Py)
    slopes.Nx = job.per_length * Px * (layer.temperature - splat(0.5) * pair(T, 1))
    slopes.Ny = job.per_length * Py * (layer.temperature - splat(0.5) * pair(T, -job.state.row))
    store(below + i, load(below + i) + layer.depth * Tx)
    store(below_y + i, load(below_y + i) + layer.depth * Ty)
    return slopes


cdef inline vreal curvature(const Job* job, int i, int j, vreal u, vreal v, Py_ssize_t stride) noexcept nogil:
    """Kinetic energy times the slope of m^2, towards the neighbour at `stride`."""
    cdef const real* map_squared = line(&job.chart, MAP_SQUARED, j, 0) + i
    return splat(0.5 * job.per_length) * (u * u + v * v) * step(map_squared, stride)


cdef inline void load_faces(vreal* faces, const Job* job, int i, int j, int k) noexcept nogil:
    """Half the speed through each face, in cells per second.

    The outermost cells take no flow: with no divergence to offset it, flow up a slope would pile up there.
    """
    cdef vreal scale = (splat(0.5 * job.per_length) * load(line(&job.chart, MAP_SQUARED, j, 0) + i)
                        * load(line(&job.chart, INSIDE, j, 0) + i))
    cdef const real* u = line(&job.state, U, j, k) + i
    cdef const real* v = line(&job.state, V, j, k) + i
    faces[0] = scale * load(u)
    faces[1] = scale * load(u - 1)
    faces[2] = scale * load(v + job.state.row)
    faces[3] = scale * load(v)


cdef inline void sum_outflow(const Job* job, int j, real* scratch, bint eulerian) noexcept nogil:
    """Fill three parts of `scratch`: the column's sum of D + V.grad P, zeros, and each level's own.

    Beside them, keep V.grad S for the semi-Lagrangian schemes, or D for the Eulerian.
    """
    cdef Py_ssize_t level = job.state.level, row = job.surface.row
    cdef vreal faces[4]
    cdef vreal outflow
    cdef int i, k
    for i from 0 <= i < job.mesh.columns by LANES:
        store(scratch + i, splat(0))
        store(scratch + level + i, splat(0))
    for k in range(job.mesh.levels):
        for i from 0 <= i < job.mesh.columns by LANES:
            load_faces(faces, job, i, j, k)
            if eulerian:
                outflow = splat(2) * (faces[0] - faces[1] + faces[2] - faces[3])
                store(line(&job.new, DIVERGENCE, j, k) + i, outflow)
            else:
                outflow = load(line(&job.state, DIVERGENCE, j, k) + i)
                store(line(&job.nonlinear, MASS, j, k) + i,
                      job.constants.orography_factor
                      * advection(line(&job.surface, GEOPOTENTIAL, j, 0) + i, row, faces))
            outflow += advection(line(&job.surface, LOG_PRESSURE, j, 0) + i, row, faces)
            store(scratch + (2 + k) * level + i, outflow)
            store(scratch + i, load(scratch + i) + job.layers[k].thickness * outflow)


cdef struct Descent:
    vreal above, below  # sigma-dot at the layer's top and base
    vreal stability, expansion  # Gamma sigma-dot, and D + d sigmadot / d sigma


cdef inline Descent descend(const Job* job, real* scratch, int k, vreal divergence) noexcept nogil:
    """Take sigma-dot down through a layer, after `sum_outflow`. `scratch` points to the column."""
    cdef Layer layer = job.layers[k]
    cdef vreal flux = load(scratch) - load(scratch + (2 + k) * job.state.level)
    cdef Descent found
    found.above = load(scratch + job.state.level)
    found.below = found.above + layer.thickness * flux
    found.stability = layer.stability_above * found.above + layer.stability_below * found.below
    found.expansion = divergence + flux
    store(scratch + job.state.level, found.below)
    return found
