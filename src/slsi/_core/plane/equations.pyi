from slsi._twin.plane.equations import evaluate as evaluate
