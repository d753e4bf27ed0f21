"""Many tridiagonal systems at once, by Gelfand-Thomas elimination without pivoting.

    lower[i] x[i-1] + diagonal[i] x[i] + upper[i] x[i+1] = values[i]

Coefficients have shape (planes, unknowns, systems), so that a vector holds neighbouring systems.
Only the last axis of an array need be contiguous: the interior of a padded array will do.
"""

from cython cimport view
from cython.parallel cimport prange

from .simd cimport LANES, flush_denormals, load, real, restore_denormals, store

ctypedef real[:, :, ::view.contiguous] Stack
ctypedef const real[:, :, ::view.contiguous] Factors

cdef enum:
    STRIP = 128  # systems swept together


def factor(Stack lower, Stack diagonal, Stack upper, int threads):
    """Overwrite the coefficients with factors: 1/pivot in `diagonal`, and the others over the pivot."""
    _check(lower, diagonal, upper, diagonal.shape[0], diagonal.shape[1], diagonal.shape[2])
    cdef Py_ssize_t plane, i, j
    cdef real pivot
    for plane in prange(diagonal.shape[0], nogil=True, num_threads=max(threads, 1), schedule="static"):
        for i in range(diagonal.shape[1]):
            for j in range(diagonal.shape[2]):
                pivot = diagonal[plane, i, j]
                if i > 0:
                    pivot = pivot - lower[plane, i, j] * upper[plane, i - 1, j]
                diagonal[plane, i, j] = 1 / pivot
                lower[plane, i, j] *= diagonal[plane, i, j]
                upper[plane, i, j] *= diagonal[plane, i, j]


def solve(Factors lower, Factors diagonal, Factors upper, Stack values, int threads):
    """Overwrite `values` (planes, unknowns, systems) with the solution. One plane of factors serves all."""
    _check(lower, diagonal, upper, values.shape[0], values.shape[1], values.shape[2])
    cdef Py_ssize_t systems = values.shape[2], strips = (systems + STRIP - 1) // STRIP
    cdef Py_ssize_t stride = values.strides[1] // <Py_ssize_t>sizeof(real), task, plane, first
    if values.shape[1] == 0:
        return
    for task in prange(values.shape[0] * strips, nogil=True, num_threads=max(threads, 1), schedule="static"):
        plane = task // strips
        first = task % strips * STRIP
        _sweep(lower, diagonal, upper, plane, first, min(STRIP, systems - first),
               &values[plane, 0, first], stride)


cdef int _check(Factors lower, Factors diagonal, Factors upper,
                Py_ssize_t planes, Py_ssize_t unknowns, Py_ssize_t systems) except -1:
    cdef int axis
    for axis in range(3):
        if not lower.shape[axis] == diagonal.shape[axis] == upper.shape[axis]:
            raise ValueError("the three diagonals differ in shape")
    if diagonal.shape[0] not in (1, planes) or diagonal.shape[1] != unknowns or diagonal.shape[2] != systems:
        raise ValueError("the factors do not fit the values")
    return 0


cdef inline void _sweep(Factors lower, Factors diagonal, Factors upper, Py_ssize_t plane, Py_ssize_t first,
                        Py_ssize_t count, real* values, Py_ssize_t stride) noexcept nogil:
    """Down and back up `count` systems from `first`, whose unknowns lie `stride` apart in `values`."""
    cdef Py_ssize_t whole = count - count % LANES, i, j, block
    cdef const real* scale
    cdef const real* coupling
    cdef real* row
    cdef unsigned mode = flush_denormals()
    plane = plane % diagonal.shape[0]
    for i in range(diagonal.shape[1]):
        row, scale, coupling = values + i * stride, &diagonal[plane, i, first], &lower[plane, i, first]
        if i == 0:
            for j in range(count):
                row[j] *= scale[j]
            continue
        for block in range(whole // LANES):
            j = block * LANES
            store(row + j, load(row + j) * load(scale + j) - load(coupling + j) * load(row - stride + j))
        for j in range(whole, count):
            row[j] = row[j] * scale[j] - coupling[j] * row[j - stride]
    for i in range(diagonal.shape[1] - 2, -1, -1):
        row, coupling = values + i * stride, &upper[plane, i, first]
        for block in range(whole // LANES):
            j = block * LANES
            store(row + j, load(row + j) - load(coupling + j) * load(row + stride + j))
        for j in range(whole, count):
            row[j] -= coupling[j] * row[j + stride]
    restore_denormals(mode)
