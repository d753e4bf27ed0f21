from slsi._twin.extrapolation import extrapolate as extrapolate
