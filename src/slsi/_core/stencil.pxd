# Interpolation for a vector of neighbouring arrival points.
#
# Neighbours in a row nearly always share their whole displacement to within a cell or two. So the
# stencil is widened to a box that serves every lane, each lane's weights are shifted to their place
# in it and padded with zeros, and the field is read with plain contiguous loads:
#
#     box column    0    1    2    3    4
#     lane 0       w0   w1   w2   w3    0
#     lane 1        0   w0   w1   w2   w3       (departs one cell further east)
#
# Where lanes disagree by more than SPREAD, as beside a pole, each gathers its own points.
# Positions are clamped to the array first, NaN included, so no input can lead outside it.

from slsi._core.mesh cimport PAD, Field, Mesh
from slsi._core.simd cimport (LANES, gather, greatest, if_less, lane, lane_numbers, least, load,
                              real, splat, vfloor, vmax, vmin, vreal)

cdef enum:
    SPREAD = 3
    GATHERED = -1  # in place of the spread along a row

cdef struct Axis:
    int first, spread  # the least whole offset among the lanes, and how much greater the greatest is
    vreal shift  # each lane's whole offset, less the first
    vreal fraction
    vreal linear[2 + SPREAD]
    vreal cubic[4 + SPREAD]

cdef struct Stencil:
    Axis x, y, z
    vreal above[1 + SPREAD]  # the weights of the outer levels; z.linear has those of the inner two
    vreal below[1 + SPREAD]
    Py_ssize_t row  # stride
    # Offsets of the second row's second point: at each level of the box, then at the arrival level.
    Py_ssize_t corner[5 + SPREAD]
    int lane_corner[5][PAD]

cdef struct Bounds:
    vreal low, high


cdef inline void split(Axis* axis, vreal offset, vreal low, vreal high) noexcept nogil:
    offset = vmin(vmax(offset, low), high)
    cdef vreal whole = vmin(vfloor(offset), high - splat(1))
    cdef real first = least(whole)
    axis.first, axis.spread = <int>first, <int>(greatest(whole) - first)
    axis.shift, axis.fraction = whole - splat(first), offset - whole


cdef inline void slide(vreal* weights, int count, const Axis* axis) noexcept nogil:
    """Move each lane's weights to their place in the box."""
    cdef int step, n
    cdef vreal zero = splat(0)
    weights[count] = if_less(zero, axis.shift, weights[count - 1], zero)
    for n in range(count - 1, 0, -1):
        weights[n] = if_less(zero, axis.shift, weights[n - 1], weights[n])
    weights[0] = if_less(zero, axis.shift, zero, weights[0])
    for step in range(1, axis.spread):
        weights[count + step] = zero
        for n in range(count + step, step, -1):
            weights[n] = if_less(splat(step), axis.shift, weights[n - 1], weights[n])
        weights[step] = if_less(splat(step), axis.shift, zero, weights[step])


cdef inline void lagrange(vreal* weights, vreal t) noexcept nogil:
    """Cubic weights of the points -1, 0, 1 and 2 at t."""
    cdef vreal rest = splat(1) - t, inner = splat(1) + splat(0.5) * t * rest, outer = splat(-1.0 / 6) * t * rest
    weights[0], weights[1] = outer * (splat(1) + rest), inner * rest
    weights[2], weights[3] = inner * t, outer * (splat(1) + t)


cdef inline void weigh(Axis* axis, bint cubic) noexcept nogil:
    axis.linear[0], axis.linear[1] = splat(1) - axis.fraction, axis.fraction
    slide(axis.linear, 2, axis)
    if cubic:
        lagrange(axis.cubic, axis.fraction)
        slide(axis.cubic, 4, axis)


cdef inline void weigh_levels(Stencil* s, const Mesh* mesh, int k) noexcept nogil:
    """Cubic weights, but linear ones between the top two levels and between the bottom two."""
    cdef vreal zero = splat(0), t = s.z.fraction, level = s.z.shift + splat(k + s.z.first)
    cdef vreal room = vmin(level, splat(mesh.levels - 2) - level)
    lagrange(s.z.cubic, t)
    s.above[0], s.below[0] = if_less(zero, room, s.z.cubic[0], zero), if_less(zero, room, s.z.cubic[3], zero)
    s.z.linear[0] = if_less(zero, room, s.z.cubic[1], splat(1) - t)
    s.z.linear[1] = if_less(zero, room, s.z.cubic[2], t)


cdef inline int wrapped(int column, const Mesh* mesh) noexcept nogil:
    """The copy of a column from which a whole box can be loaded."""
    if mesh.sphere:
        while column > mesh.columns - PAD:
            column -= mesh.columns
        while column <= -PAD:
            column += mesh.columns
    return column


cdef inline Py_ssize_t level_offset(const Field* field, const Mesh* mesh, int k) noexcept nogil:
    return max(0, min(k, mesh.levels - 1)) * field.level


cdef inline void scatter(Stencil* s, const Field* field, const Mesh* mesh, int i, int j, int k) noexcept nogil:
    """Give up the box: note each lane's own corner."""
    cdef int n, level, top
    cdef Py_ssize_t corner
    for n in range(LANES):
        corner = (wrapped(i + n + s.x.first + <int>lane(s.x.shift, n), mesh)
                  + (j + s.y.first + <int>lane(s.y.shift, n)) * field.row)
        top = k + s.z.first + <int>lane(s.z.shift, n) - 1
        for level in range(4):
            s.lane_corner[level][n] = corner + level_offset(field, mesh, top + level)
        s.lane_corner[4][n] = corner + k * field.level
    s.x.spread, s.y.spread, s.z.spread = GATHERED, 0, 0
    s.x.shift = s.y.shift = s.z.shift = splat(0)


cdef inline void place(Stencil* s, const Field* field, const Mesh* mesh, int i, int j, int k,
                       vreal x, vreal y, vreal z, bint cubic) noexcept nogil:
    """Prepare to interpolate at offsets (x, y, z) from the points that start at column i, row j, level k."""
    cdef vreal column = splat(i) + lane_numbers()
    if mesh.sphere:
        split(&s.x, x, splat(-mesh.columns), splat(mesh.columns))
        split(&s.y, y, splat(1 - field.halo - j), splat(mesh.rows + field.halo - 2 - j))
    else:
        split(&s.x, x, -column, vmax(splat(mesh.columns - 1) - column, splat(0)))
        split(&s.y, y, splat(-j), splat(mesh.rows - 1 - j))
    split(&s.z, z, splat(-k), splat(mesh.levels - 1 - k))
    if cubic:
        weigh_levels(s, mesh, k)
    s.row = field.row

    cdef int level
    cdef Py_ssize_t corner
    if (s.x.spread | s.y.spread | s.z.spread) > SPREAD:
        scatter(s, field, mesh, i, j, k)
    else:
        corner = wrapped(i + s.x.first, mesh) + (j + s.y.first) * field.row
        for level in range(4 + s.z.spread):
            s.corner[level] = corner + level_offset(field, mesh, k + s.z.first - 1 + level)
        s.corner[4 + s.z.spread] = corner + k * field.level

    weigh(&s.x, cubic)
    weigh(&s.y, cubic)
    if cubic:
        slide(s.z.linear, 2, &s.z)
        slide(s.above, 1, &s.z)
        slide(s.below, 1, &s.z)
    else:
        weigh(&s.z, False)


# The sums below take the spread along the row as an argument. They are inlined where it is a constant,
# which unrolls the innermost loop and keeps its weights in registers.

cdef inline vreal tap(const Stencil* s, const real* p, int level, int spread) noexcept nogil:
    if spread == GATHERED:
        return gather(p, s.lane_corner[level])
    return load(p + s.corner[level])


cdef inline vreal weight(const Axis* axis, int n, bint cubic) noexcept nogil:
    return axis.cubic[n] if cubic else axis.linear[n]


cdef inline vreal level_sum(const Stencil* s, const real* p, int level, int spread, bint cubic) noexcept nogil:
    """Bicubic or bilinear interpolation on one level of the box."""
    cdef int r, c, points = 4 if cubic else 2
    cdef vreal row, total = splat(0)
    if cubic:
        p -= s.row + 1
    for r in range(points + s.y.spread):
        row = weight(&s.x, 0, cubic) * tap(s, p, level, spread)
        for c in range(1, points + max(spread, 0)):
            row += weight(&s.x, c, cubic) * tap(s, p + c, level, spread)
        total += weight(&s.y, r, cubic) * row
        p += s.row
    return total


cdef enum Method:
    TRILINEAR
    MODIFIED_TRICUBIC  # bicubic on the inner two levels and bilinear on the outer two (Bates et al. 1993)
    BICUBIC  # on the arrival level


cdef inline vreal box_sum(const Stencil* s, const real* p, int spread, int method) noexcept nogil:
    cdef int level
    cdef vreal total = splat(0)
    if method == BICUBIC:
        return level_sum(s, p, 4 + s.z.spread, spread, True)
    for level in range(2 + s.z.spread):
        total += s.z.linear[level] * level_sum(s, p, level + 1, spread, method == MODIFIED_TRICUBIC)
    if method == MODIFIED_TRICUBIC:
        for level in range(1 + s.z.spread):
            total += s.above[level] * level_sum(s, p, level, spread, False)
            total += s.below[level] * level_sum(s, p, level + 3, spread, False)
    return total


cdef inline vreal interpolate(const Stencil* s, const real* origin, int method) noexcept nogil:
    if s.x.spread == 0:
        return box_sum(s, origin, 0, method)
    if s.x.spread == 1:
        return box_sum(s, origin, 1, method)
    if s.x.spread == 2:
        return box_sum(s, origin, 2, method)
    if s.x.spread == 3:
        return box_sum(s, origin, 3, method)
    return box_sum(s, origin, GATHERED, method)


cdef inline Bounds row_bounds(const Stencil* s, const real* p, int level) noexcept nogil:
    cdef int step
    cdef vreal west = tap(s, p, level, s.x.spread), east = tap(s, p + 1, level, s.x.spread)
    for step in range(s.x.spread):
        west = if_less(splat(step), s.x.shift, east, west)
        east = if_less(splat(step), s.x.shift, load(p + s.corner[level] + step + 2), east)
    return Bounds(vmin(west, east), vmax(west, east))


cdef inline Bounds widen(Bounds so_far, Bounds more, const Axis* axis, int n) noexcept nogil:
    """Take in the n-th row or level of the box, in the lanes whose cell it borders."""
    cdef vreal step = splat(n)
    return Bounds(if_less(axis.shift, step - splat(1), so_far.low,
                          if_less(axis.shift, step, vmin(so_far.low, more.low), more.low)),
                  if_less(axis.shift, step - splat(1), so_far.high,
                          if_less(axis.shift, step, vmax(so_far.high, more.high), more.high)))


cdef inline Bounds level_bounds(const Stencil* s, const real* origin, int level) noexcept nogil:
    cdef int r
    cdef Bounds bounds = row_bounds(s, origin, level)
    for r in range(1, 2 + s.y.spread):
        bounds = widen(bounds, row_bounds(s, origin + r * s.row, level), &s.y, r)
    return bounds


cdef inline vreal limit(const Stencil* s, const real* origin, vreal value) noexcept nogil:
    """Keep a value within the range of its cell's eight corners (Bermejo and Staniforth 1992)."""
    cdef int level
    cdef Bounds bounds = level_bounds(s, origin, 1)
    for level in range(1, 2 + s.z.spread):
        bounds = widen(bounds, level_bounds(s, origin, level + 1), &s.z, level)
    return vmin(bounds.high, vmax(bounds.low, value))
