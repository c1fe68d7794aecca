"""Watching the compiler: to tell the user, and to keep its time out of every time limit."""

import gc
import logging
import time
from functools import cache
from threading import Lock

from numba.core import event


class _Clock(event.Listener):
    """Runs while any thread compiles, loads from the cache, or waits for another that does."""

    def __init__(self) -> None:
        self._lock, self._waiting, self._since, self._seconds = Lock(), 0, 0.0, 0.0

    def on_start(self, started: event.Event) -> None:
        with self._lock:
            self._since = self._since if self._waiting else time.perf_counter()
            self._waiting += 1

    def on_end(self, ended: event.Event) -> None:
        with self._lock:
            self._waiting -= 1
            self._seconds += 0.0 if self._waiting else time.perf_counter() - self._since

    def time_outside(self) -> float:
        with self._lock:
            return (self._since if self._waiting else time.perf_counter()) - self._seconds


class _Herald(event.Listener):
    """Tells the user, and rests the garbage collector, which would take a fifth of the time."""

    depth, collects = 0, False

    def on_start(self, started: event.Event) -> None:
        module = str(started.data["dispatcher"].py_func.__module__)
        if self.depth:
            self.depth += 1
        elif module.startswith(("agvgym.", "agvgym_agents.")):
            _announce(module.split(".")[1])
            self.depth, self.collects = 1, gc.isenabled()
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if self.depth == 1 and self.collects:
            gc.enable()
        self.depth = max(self.depth - 1, 0)


@cache
def _announce(package: str) -> None:
    if package not in ("core", "toolbox"):  # their few kernels take a moment
        what = _NAMES.get(package, package.replace("_", " "))
        logging.getLogger("agvgym").warning(
            f"agvgym: compiling the {what}, for about {_SECONDS.get(package, 10)} s; later runs reuse the result"
        )


_NAMES = {"playing": "policy's network", "driving": "live dispatcher"}
_SECONDS = {"plant": 20, "driving": 25, "grid": 15, "playing": 3}
_clock = _Clock()
event.register("numba:compiler_lock", _clock)
event.register("numba:compile", _Herald())


def working_time() -> float:
    """Seconds on a clock that stands still while kernels are compiled or loaded."""
    return _clock.time_outside()
