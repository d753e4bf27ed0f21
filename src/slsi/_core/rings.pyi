from slsi._twin.rings import carry as carry
from slsi._twin.rings import midpoints as midpoints
from slsi._twin.rings import nearest as nearest
