"""The adjoint of poles.pyx, which returns the gradient in the halos to the rows that they copy."""

from libc.math cimport M_PI, cos, sin
from libc.string cimport memset

from slsi._core.common.adjoint cimport WIDE_HALO, whole_sphere
from slsi._core.common.members cimport SCALAR, V_COMPONENT
from slsi._core.common.mesh cimport PAD, Field, Mesh, each_row, group, line, pad
from slsi._core.common.simd cimport real

cdef struct Job:
    Mesh mesh
    Field fields
    const unsigned char* parities


def unfold(real[:, :, :, ::1] fields, const unsigned char[::1] parities, mesh, int threads):
    """Add each field's halos to the rows within. The v at a pole, which is not free, is left at zero."""
    cdef Job job
    job.mesh = whole_sphere(mesh)
    if fields is None or parities is None or parities.shape[0] != fields.shape[0]:
        raise ValueError("give a parity for each field")
    job.mesh.levels = fields.shape[2]
    job.fields, job.parities = group(fields, &job.mesh, 1, job.mesh.levels), &parities[0]
    if job.fields.halo != WIDE_HALO:
        raise ValueError("the fields need halos of four rows")
    each_row(unfold_member, &job, job.fields.members, 2 * job.mesh.columns, threads)


cdef void unfold_member(const void* arguments, int member, real* scratch) noexcept nogil:
    cdef const Job* job = <const Job*>arguments
    cdef int n, rows = job.mesh.rows, parity = job.parities[member]
    cdef int shift = parity == V_COMPONENT
    cdef real sign = 1 if parity == SCALAR else -1
    for n in range(WIDE_HALO):
        give_back(job, member, n + shift, -1 - n, sign)
        if n >= shift:
            give_back(job, member, rows - 1 - n + shift, rows + n, sign)
    if shift:
        for n in range(job.mesh.columns):
            scratch[n] = cos(2 * M_PI * n / job.mesh.columns)
            scratch[job.mesh.columns + n] = sin(2 * M_PI * n / job.mesh.columns)
        project(job, member, 1, 0, scratch)
        project(job, member, rows - 1, rows, scratch)


cdef void give_back(const Job* job, int member, int j, int halo_row, real sign) noexcept nogil:
    cdef int i, k, half = job.mesh.columns // 2
    cdef real* out
    cdef const real* beyond
    for k in range(job.mesh.levels):
        out, beyond = line(&job.fields, member, j, k), line(&job.fields, member, halo_row, k)
        for i in range(half):
            out[i] += sign * beyond[i + half]
        for i in range(half):
            out[i + half] += sign * beyond[i]
        pad(out, &job.mesh)


cdef void project(const Job* job, int member, int j, int pole, const real* wave) noexcept nogil:
    """The projection on wavenumber one is its own adjoint."""
    cdef int i, k, columns = job.mesh.columns
    cdef double even, odd
    cdef real* out
    cdef real* source
    for k in range(job.mesh.levels):
        out, source, even, odd = line(&job.fields, member, j, k), line(&job.fields, member, pole, k), 0, 0
        for i in range(columns):
            even, odd = even + wave[i] * source[i], odd + wave[columns + i] * source[i]
        for i in range(columns):
            out[i] += <real>(2 * even / columns) * wave[i] + <real>(2 * odd / columns) * wave[columns + i]
        pad(out, &job.mesh)
        memset(source - PAD, 0, job.fields.level * sizeof(real))
