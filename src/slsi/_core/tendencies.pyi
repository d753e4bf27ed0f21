from slsi._twin.tendencies import evaluate as evaluate
