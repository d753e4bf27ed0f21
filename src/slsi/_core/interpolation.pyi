from slsi._twin.interpolation import carry_scalars as carry_scalars
from slsi._twin.interpolation import carry_wind as carry_wind
