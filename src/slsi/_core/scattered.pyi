from slsi._twin.scattered import interpolate as interpolate
from slsi._twin.scattered import interpolate_rings as interpolate_rings
