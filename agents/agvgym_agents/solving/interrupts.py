"""Ctrl-C as a request to stop searching, and to return what has been found."""

import logging
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from threading import Event, Thread, current_thread, main_thread
from typing import TypeVar

Answer = TypeVar("Answer")

stop_requested = Event()  # while it is set, no budget has any time left
_NOTHING_TO_LOSE = 0.2  # seconds. So early, Ctrl-C raises as usual, or a loop of quick solves could never be left


@contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    """The first Ctrl-C sets `stop_requested`, and a second one raises. A program's own handler is left alone."""
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    began = time.monotonic()

    def handle(*_: object) -> None:
        if stop_requested.is_set() or time.monotonic() - began < _NOTHING_TO_LOSE:
            raise KeyboardInterrupt
        stop_requested.set()
        logging.getLogger("agvgym").warning("agvgym: stopping with the best solution so far; Ctrl-C again gives it up")

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop_requested.clear()


def interruptibly(work: Callable[[], Answer], stop: Callable[[], object] | None = None) -> Answer | None:
    """Do `work` on another thread, since only a waiting main thread sees the signal.

    Work that has no `stop` is abandoned, for None. It runs on in the background until its own time limit.
    """
    future: Future[Answer] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    try:
        while not future.done() and not stop_requested.is_set():
            wait([future], 0.05)
    finally:
        while stop and not future.done():
            stop()
            wait([future], 0.05)
    return future.result() if future.done() else None
