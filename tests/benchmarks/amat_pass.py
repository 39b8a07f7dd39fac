"""Runs in AMAT's own environment. Prints the best time of one pass, its final time and speed."""

import sys
import time

from AMAT.planet import Planet
from AMAT.vehicle import Vehicle

atmosphere, angle = sys.argv[1], float(sys.argv[2])
mars = Planet("MARS")
mars.loadAtmosphereModel(atmosphere, 0, 1, 2, 3)
mars.h_skip = mars.h_thres = 125.001e3
vehicle = Vehicle("capsule", 1000.0, 150.0, 0.2, 3.14, 0.0, 1.0, mars)
vehicle.setSolverParams(1e-6)
times = []
for _ in range(3):
    vehicle.setInitialState(125.0, 0.0, 0.0, 6.1, 0.0, angle, 0.0, 0.0)
    start = time.perf_counter()
    vehicle.propogateEntry(400.0, 1.0, 90.0)
    times.append(time.perf_counter() - start)
print(min(times), vehicle.tc[-1], vehicle.v_kmsc[-1] * 1e3)
