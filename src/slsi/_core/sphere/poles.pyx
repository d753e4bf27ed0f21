"""Halo rows beyond the poles."""

from libc.math cimport M_PI, cos, sin

from slsi._core.common.members cimport SCALAR, V_COMPONENT
from slsi._core.common.mesh cimport Field, Mesh, each_row, group, line, pad, unpack
from slsi._core.common.simd cimport real
from slsi._core.sphere.operators cimport REACH

cdef struct Job:
    Mesh mesh
    Field fields
    const unsigned char* parities


def fold(real[:, :, :, ::1] fields, const unsigned char[::1] parities, mesh, int threads):
    """Continue each field over the poles, into up to four rows of its halo that lie there.

    At a pole itself v is a single vector: wavenumber one of the nearest row.
    """
    cdef Job job
    job.mesh = unpack(mesh)
    if fields is None or parities is None or parities.shape[0] != fields.shape[0] or not job.mesh.sphere:
        raise ValueError("give fields on a sphere, and a parity for each")
    job.mesh.levels = fields.shape[2]
    job.fields = group(fields, &job.mesh, 1, job.mesh.levels)
    job.parities = &parities[0]
    each_row(fold_pole, &job, 2 * job.fields.members, 2 * job.mesh.columns, threads)


cdef void fold_pole(const void* arguments, int task, real* scratch) noexcept nogil:
    cdef const Job* job = <const Job*>arguments
    cdef int distance, member = task % job.fields.members, parity = job.parities[member]
    cdef bint north = task >= job.fields.members
    cdef int outward = 1 if north else -1, pole = north * job.mesh.total_rows - job.mesh.first_row
    cdef int last = pole - north  # the row of mass points beside the pole
    if parity == V_COMPONENT:
        project(job, member, pole, pole - outward, scratch)
        for distance in range(1, REACH + 1):
            mirror(job, member, pole + outward * distance, pole - outward * distance, -1)
    else:
        for distance in range(REACH):
            mirror(job, member, last + outward * (distance + 1), last - outward * distance,
                   1 if parity == SCALAR else -1)


cdef inline bint held(const Job* job, int j) noexcept nogil:
    return -job.fields.halo <= j < job.mesh.rows + job.fields.halo


cdef void mirror(const Job* job, int member, int j, int source_row, real sign) noexcept nogil:
    cdef int i, k, half = job.mesh.columns // 2
    cdef real* out
    cdef const real* source
    if not (held(job, j) and held(job, source_row)):
        return
    for k in range(job.mesh.levels):
        out, source = line(&job.fields, member, j, k), line(&job.fields, member, source_row, k)
        for i in range(half):
            out[i] = sign * source[i + half]
        for i in range(half):
            out[i + half] = sign * source[i]
        pad(out, &job.mesh)


cdef void project(const Job* job, int member, int j, int source_row, real* wave) noexcept nogil:
    cdef int i, k, columns = job.mesh.columns
    cdef double even, odd
    cdef real* out
    cdef const real* source
    if not (held(job, j) and held(job, source_row)):
        return
    for i in range(columns):
        wave[i], wave[columns + i] = cos(2 * M_PI * i / columns), sin(2 * M_PI * i / columns)
    for k in range(job.mesh.levels):
        out, source = line(&job.fields, member, j, k), line(&job.fields, member, source_row, k)
        even = odd = 0
        for i in range(columns):
            even += wave[i] * source[i]
            odd += wave[columns + i] * source[i]
        for i in range(columns):
            out[i] = <real>(2 * even / columns) * wave[i] + <real>(2 * odd / columns) * wave[columns + i]
        pad(out, &job.mesh)
