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
    size = len(items) // threads
    helpers = [delegate(number, partial(work, items[number * size :][:size])) for number in range(threads - 1)]
    try:
        work(items[len(helpers) * size :])
    finally:
        errors = [outcome.get() for outcome in helpers]
    for error in filter(None, errors):
        raise error


def delegate(helper: int, task: Callable[[], None]) -> Outcomes:
    _helper(os.getpid(), helper).put((task, outcome := Outcomes()))
    return outcome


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
