from slsi._twin.tridiagonal import factor as factor
from slsi._twin.tridiagonal import solve as solve
