"""Values at departure points. The sources need their halos; the results have their padding filled."""

from slsi._core.geometry cimport Arrival, Departure, arrival_row, locate
from slsi._core.mesh cimport (MASS_POINT, U_POINT, V_POINT, Field, Mesh, each_row, group, halfway, line, pad,
                              unpack)
from slsi._core.simd cimport LANES, load, real, splat, store, vreal
from slsi._core.stencil cimport BICUBIC, MODIFIED_TRICUBIC, TRILINEAR, Stencil, interpolate, limit, place

cdef struct Job:
    Mesh mesh
    Field out, source, displacement
    int point, level_members
    bint limited, own_points


cdef Job prepare(out, source, displacement, mesh, int members) except *:
    cdef Job job
    job.mesh = unpack(mesh)
    job.source = group(source, &job.mesh, members, job.mesh.levels)
    job.out = group(out, &job.mesh, job.source.members, job.mesh.levels)
    job.displacement = group(displacement, &job.mesh, 3, job.mesh.levels)
    return job


def carry_scalars(real[:, :, :, ::1] out, source, displacement, mesh, int level_members, bint limited,
                  int threads):
    """Interpolate fields at mass points with the modified tricubic, all with the same weights.

    The last `level_members` of them follow the trajectory's horizontal projection, with the bicubic.
    `limited` keeps the others within the range of the eight points around them.
    """
    cdef Job job = prepare(out, source, displacement, mesh, 1)
    job.level_members, job.limited = level_members, limited
    each_row(scalar_row, &job, job.mesh.rows, 0, threads)


def carry_wind(real[:, :, :, ::1] out, source, displacement, mesh, int point, bint own_points, int threads):
    """Carry the vector (source[0], source[1]) to u points, into out[0], or to v points, into out[1].

    The displacement is that of mass points and is interpolated, unless `own_points`. Turning the
    vector mixes in a little of the other component, which is cubic if `own_points` and else linear.
    """
    if point != U_POINT and point != V_POINT:
        raise ValueError("the wind is carried to u points or to v points")
    cdef Job job = prepare(out, source, displacement, mesh, 2)
    job.point, job.own_points = point, own_points
    each_row(wind_row, &job, job.mesh.rows, 0, threads)


cdef void scalar_row(const void* arguments, int j, real* scratch) noexcept nogil:
    cdef const Job* job = <const Job*>arguments
    cdef Arrival at = arrival_row(&job.mesh, j, MASS_POINT)
    cdef Departure origin
    cdef Stencil stencil
    cdef const real* source
    cdef vreal value
    cdef int i, k, member
    for k in range(job.mesh.levels):
        for i from 0 <= i < job.mesh.columns by LANES:
            origin = locate(&at, load(line(&job.displacement, 0, j, k) + i),
                            load(line(&job.displacement, 1, j, k) + i))
            place(&stencil, &job.source, &job.mesh, i, j, k, origin.x, origin.y,
                  -load(line(&job.displacement, 2, j, k) + i), True)
            for member in range(job.source.members):
                source = line(&job.source, member, 0, 0)
                if member >= job.source.members - job.level_members:
                    value = interpolate(&stencil, source, BICUBIC)
                else:
                    value = interpolate(&stencil, source, MODIFIED_TRICUBIC)
                    if job.limited:
                        value = limit(&stencil, source, value)
                store(line(&job.out, member, j, k) + i, value)
        for member in range(job.source.members):
            pad(line(&job.out, member, j, k), &job.mesh)


cdef void wind_row(const void* arguments, int j, real* scratch) noexcept nogil:
    cdef const Job* job = <const Job*>arguments
    cdef Arrival at = arrival_row(&job.mesh, j, job.point)
    cdef int i, k, member, own = job.point == V_POINT
    cdef Py_ssize_t neighbour = -job.displacement.row if own else 1
    cdef real sign = -1.0 if own else 1.0
    cdef vreal half = splat(0.5 * sign), value, other
    cdef vreal d[3]
    cdef const real* p
    cdef Departure origin
    cdef Stencil stencil
    for k in range(job.mesh.levels):
        for i from 0 <= i < job.mesh.columns by LANES:
            for member in range(3):
                p = line(&job.displacement, member, j, k) + i
                d[member] = load(p) if job.own_points else halfway(p, neighbour)
            origin = locate(&at, d[0], d[1])
            place(&stencil, &job.source, &job.mesh, i, j, k, origin.x, origin.y, -d[2], True)
            value = interpolate(&stencil, line(&job.source, own, 0, 0), MODIFIED_TRICUBIC)
            if job.mesh.sphere:
                p = line(&job.source, 1 - own, 0, 0)
                place(&stencil, &job.source, &job.mesh, i, j, k, origin.x + half, origin.y + half, -d[2],
                      job.own_points)
                if job.own_points:
                    other = interpolate(&stencil, p, MODIFIED_TRICUBIC)
                else:
                    other = interpolate(&stencil, p, TRILINEAR)
                value = origin.p * value + sign * origin.q * other
            store(line(&job.out, own, j, k) + i, value)
        pad(line(&job.out, own, j, k), &job.mesh)
