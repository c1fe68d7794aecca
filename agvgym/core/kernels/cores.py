"""Sharing compiled work among the cores that this process may use."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share(work: Callable[[np.ndarray], None], items: np.ndarray, threads: int) -> None:
    """Call `work` on a slice of the items in each thread. Kernels release the interpreter's lock."""
    if threads < 2:
        return work(items)
    size, pool = len(items) // threads, _pool(os.getpid())
    helpers = [pool.submit(work, items[number * size :][:size]) for number in range(threads - 1)]
    try:
        work(items[len(helpers) * size :])
    finally:
        for helper in helpers:
            helper.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(usable_cores(), "agvgym")
