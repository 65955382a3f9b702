"""Max consensus on a ring through DISROPT. Run under mpirun with the number of steps; prints the rate."""

import sys
import time

import numpy as np
from disropt.agents import Agent
from mpi4py import MPI

steps, world = int(sys.argv[1]), MPI.COMM_WORLD
neighbours = [(world.rank - 1) % world.size, (world.rank + 1) % world.size]
agent = Agent(in_neighbors=neighbours, out_neighbors=neighbours)
view = np.zeros(4 * world.size)
for count in (20, steps):  # the first pass warms up
    world.Barrier()
    began = time.perf_counter()
    for _ in range(count):
        view[4 * world.rank : 4 * world.rank + 4] += 1e-6
        for heard in agent.neighbors_exchange(view).values():
            np.maximum(view, heard, out=view)
    world.Barrier()
if world.rank == 0:
    print(steps / (time.perf_counter() - began))
