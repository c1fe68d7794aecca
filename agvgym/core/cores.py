"""Sharing compiled work among the cores that this process may use."""

import os
from collections.abc import Callable
from functools import cache, partial
from queue import SimpleQueue
from threading import Thread

import numpy as np

Outcomes = SimpleQueue[Exception | None]
Tasks = SimpleQueue[tuple[Callable[[], None], Outcomes]]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share(work: Callable[[np.ndarray], None], items: np.ndarray, threads: int) -> None:
    """Call `work` on a slice of the items in each thread. Kernels release the interpreter's lock."""
    if threads < 2:
        return work(items)
    size, helpers, outcomes = len(items) // threads, range(threads - 1), Outcomes()
    for number in helpers:
        _helper(os.getpid(), number).put((partial(work, items[number * size :][:size]), outcomes))
    try:
        work(items[len(helpers) * size :])
    finally:
        errors = [outcomes.get() for _ in helpers]
    for error in filter(None, errors):
        raise error


@cache
def _helper(process: int, number: int) -> Tasks:
    """The queue of a thread. A pool's futures would cost a tenth of a step, and threads do not survive a fork."""
    tasks = Tasks()

    def serve() -> None:
        while True:
            _attempt(*tasks.get())

    Thread(target=serve, name=f"agvgym-{number}", daemon=True).start()
    return tasks


def _attempt(task: Callable[[], None], outcomes: Outcomes) -> None:
    try:
        task()
    except Exception as error:
        outcomes.put(error)
    else:
        outcomes.put(None)
