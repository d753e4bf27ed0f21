from slsi._twin.plane import evaluate as evaluate
from slsi._twin.plane import leap as leap
from slsi._twin.plane import relax as relax
from slsi._twin.plane import rotate as rotate
