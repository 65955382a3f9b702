"""Max consensus on a ring in a bare pyzmq and msgpack loop. Takes processes and steps; prints the rate."""

import multiprocessing
import sys
import tempfile
import time
from typing import Any

import msgpack
import numpy as np
import zmq


def agent(me: int, size: int, steps: int, folder: str, barrier: Any) -> None:
    context = zmq.Context()
    inbox, links = context.socket(zmq.PULL), [context.socket(zmq.PUSH) for _ in range(2)]
    inbox.rcvtimeo = 60_000
    inbox.bind(f"ipc://{folder}/{me}")
    barrier.wait()
    for link, neighbour in zip(links, (me - 1, me + 1), strict=True):
        link.connect(f"ipc://{folder}/{neighbour % size}")
    view, early = np.zeros(4 * size), []
    for count in (20, steps):  # the first pass warms up
        barrier.wait()
        began = time.perf_counter()
        for step in range(count):
            view[4 * me : 4 * me + 4] += 1e-6
            message = msgpack.packb((step, view.tobytes()))
            for link in links:
                link.send(message)
            heard, early = early, []
            while len(heard) < 2:
                number, data = msgpack.unpackb(inbox.recv())
                (heard if number == step else early).append(data)
            for data in heard:
                np.maximum(view, np.frombuffer(data), out=view)
        barrier.wait()
    if me == 0:
        print(steps / (time.perf_counter() - began))


if __name__ == "__main__":
    size, steps = map(int, sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        barrier = multiprocessing.Barrier(size, timeout=600)
        team = [
            multiprocessing.Process(target=agent, args=(n, size, steps, folder, barrier)) for n in range(size)
        ]
        for process in team:
            process.start()
        for process in team:
            process.join()
