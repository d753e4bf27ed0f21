# The members of the groups of fields, as field_groups.py names them.

cdef enum:  # UpperAir
    U, V, DIVERGENCE, TEMPERATURE

cdef enum:  # Terms and RightSide, after their u and v
    HEAT = 2
    MASS = 3
    POTENTIAL = 2

cdef enum:  # Ground
    LOG_PRESSURE, GEOPOTENTIAL

cdef enum:  # Motion, Axes, and the wind of Air
    EAST, NORTH, DOWN

cdef enum:  # Air and Increments, after their wind
    AIR_TEMPERATURE = 2
    VIRTUAL_TEMPERATURE = 3
    WARMING = 2

cdef enum:  # Chart
    MAP_SQUARED, U_CORIOLIS, V_CORIOLIS, INSIDE

cdef enum:  # a group of one field
    ONLY

cdef enum:  # the Parity of a member, which says how it continues across a pole
    SCALAR, COMPONENT, V_COMPONENT
