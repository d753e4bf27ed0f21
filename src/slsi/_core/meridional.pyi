from slsi._twin.meridional import solve_blocks as solve_blocks
from slsi._twin.meridional import sweep as sweep
