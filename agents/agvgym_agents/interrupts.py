"""Letting Ctrl-C through while a solver written in C++ runs."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

Answer = TypeVar("Answer")


def interruptibly(work: Callable[[], Answer], stop: Callable[[], object] | None = None) -> Answer:
    """Do `work` on another thread, since only a waiting main thread sees the signal.

    Work that has no `stop` runs on in the background until its own time limit.
    """
    future: Future[Answer] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    thread = Thread(target=run, daemon=True)
    thread.start()
    try:
        return future.result()
    except KeyboardInterrupt:
        if stop:
            stop()
            thread.join()
        raise
