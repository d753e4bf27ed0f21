from slsi._twin.sources import accumulate as accumulate
from slsi._twin.sources import adjust as adjust
