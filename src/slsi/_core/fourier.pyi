from slsi._twin.fourier import analyse as analyse
from slsi._twin.fourier import synthesise as synthesise
