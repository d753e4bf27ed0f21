from slsi._twin.columns import complete as complete
from slsi._twin.columns import prepare as prepare
