from slsi._twin.plane.leapfrog import leap as leap
