from slsi._twin.helmholtz import coarsen as coarsen
from slsi._twin.helmholtz import diverge as diverge
from slsi._twin.helmholtz import mix as mix
from slsi._twin.helmholtz import push as push
from slsi._twin.helmholtz import solve as solve
from slsi._twin.helmholtz import turn as turn
