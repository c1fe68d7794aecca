"""Running independent tasks here, on worker processes, or on a Ray cluster, with the same results."""

import logging
import multiprocessing
import os
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Thread
from typing import Any

from agvgym.core.kernels.cores import usable_cores
from agvgym.errors import InputError
from agvgym.files import write_atomically

_ATTEMPTS = 3


class WorkerLostError(Exception):
    """Given in place of a result, when a task's worker died at every attempt."""


@dataclass(frozen=True)
class Workers:
    count: int = 1
    ray: str | None = None  # a cluster's address
    spare: list[ProcessPoolExecutor] | None = field(default=None, compare=False)  # processes kept between runs

    def __post_init__(self) -> None:
        if self.count < 1 or (self.ray and self.count > 1):
            raise InputError("give a number of workers of 1 or more, or a Ray address, but not both")

    def run(self, function: Callable[[Any], Any], tasks: Sequence[Any], cores: int = 1) -> Iterator[tuple[int, Any]]:
        """Each task's index and result, as they finish. A task has `cores` to itself, so timings stay fair."""
        if self.ray:
            return _on_ray(function, tasks, self.ray, cores)
        if self.count > 1:
            return _on_processes(function, tasks, min(self.count, max(usable_cores() // cores, 1)), self.spare)
        return enumerate(map(function, tasks))

    @contextmanager
    def kept(self) -> Iterator["Workers"]:
        """The same for many short runs, between which its processes stay."""
        spare: list[ProcessPoolExecutor] = []
        try:
            yield replace(self, spare=spare)
        finally:
            for pool in spare:
                pool.shutdown()


def end_with_parent() -> None:
    """For a worker process, which would otherwise wait for ever once its parent has been killed."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def _on_processes(
    function: Callable[[Any], Any], tasks: Sequence[Any], count: int, spare: list[ProcessPoolExecutor] | None
) -> Iterator[tuple[int, Any]]:
    """A pool for each worker, so that a death is traced to its task and harms no other."""

    def new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), end_with_parent)

    waiting, idle, deaths = (
        deque(range(len(tasks))),
        [spare.pop() if spare else new_pool() for _ in range(count)],
        Counter[int](),
    )
    running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                try:
                    running[idle[-1].submit(function, tasks[waiting[0]])] = waiting[0], idle[-1]
                    waiting.popleft(), idle.pop()
                except BrokenProcessPool:  # it died between tasks
                    idle[-1] = new_pool()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(new_pool() if died else pool)
                deaths[index] += died
                if not died:
                    yield index, future.result()
                elif deaths[index] < _ATTEMPTS:
                    waiting.append(index)
                else:
                    yield index, WorkerLostError(f"its worker died {_ATTEMPTS} times")
    finally:
        while spare is not None and idle and not running:
            spare.append(idle.pop())
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(wait=not running, cancel_futures=True)


@contextmanager
def ray_session(address: str) -> Iterator[Any]:
    try:
        import ray
    except ImportError:
        raise InputError('a cluster needs the extra `ray`: pip install ".[ray]"') from None
    try:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except (ConnectionError, ValueError) as error:
        raise InputError(f"no Ray cluster at {address}: {str(error).splitlines()[0]}") from None
    try:
        yield ray
    finally:
        ray.shutdown()


def _on_ray(
    function: Callable[[Any], Any], tasks: Sequence[Any], address: str, cores: int
) -> Iterator[tuple[int, Any]]:
    with ray_session(address) as ray:
        remote = ray.remote(num_cpus=cores, max_retries=_ATTEMPTS - 1)(function)
        running = {remote.remote(task): index for index, task in enumerate(tasks)}
        while running:
            [done], _ = ray.wait(list(running))
            try:
                result = ray.get(done)
            except ray.exceptions.RayTaskError as error:
                raise error.cause from None
            except ray.exceptions.RayError as error:
                result = WorkerLostError(str(error).splitlines()[0])
            yield running.pop(done), result


def pack_folder(folder: Path) -> dict[str, bytes]:
    """A folder's files, to send to a worker that shares no disk."""
    return {
        file.relative_to(folder).as_posix(): file.read_bytes() for file in sorted(folder.rglob("*")) if file.is_file()
    }


def unpack_folder(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        write_atomically(folder / name, content)
