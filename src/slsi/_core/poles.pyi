from slsi._twin.poles import fold as fold
