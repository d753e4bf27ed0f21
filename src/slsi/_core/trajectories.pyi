from slsi._twin.trajectories import iterate as iterate
