from slsi._twin.conservation import correct as correct
from slsi._twin.conservation import measure as measure
