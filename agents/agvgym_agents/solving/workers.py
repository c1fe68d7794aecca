"""Running independent tasks here, on worker processes, or on a Ray cluster, with the same results."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from threading import Thread
from typing import Any

from agvgym.core.kernels.cores import usable_cores
from agvgym.errors import InputError
from agvgym.files import PathLike
from agvgym_agents.solving.cluster import ray_session


class WorkerLostError(Exception):
    """Given in place of a result, when a task's worker died at every attempt."""


@dataclass(frozen=True)
class Workers:
    count: int = 1
    ray: str | None = None  # a cluster's address

    def __post_init__(self) -> None:
        if self.count < 1 or (self.ray and self.count > 1):
            raise InputError("give a number of workers of 1 or more, or a Ray address, but not both")

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], cores: int = 1, files: Iterable[PathLike] = ()
    ) -> Iterator[tuple[int, Any]]:
        """Each task's index and result, as they finish. A task has `cores` to itself, so timings stay fair.

        `files` are those that the tasks read. A task finds each through `cluster.local_copy`.
        """
        if not tasks:
            return iter(())
        if self.ray:
            return _on_ray(function, tasks, self.ray, cores, files)
        if self.count > 1:
            return _on_processes(function, tasks, min(self.count, max(usable_cores() // cores, 1)))
        return enumerate(map(function, tasks))


def _on_processes(function: Callable[[Any], Any], tasks: Sequence[Any], count: int) -> Iterator[tuple[int, Any]]:
    from loky import get_reusable_executor

    working_pool = partial(get_reusable_executor, count, initializer=_end_with, initargs=(os.getpid(),))
    pool, lost = working_pool(), []
    futures = {pool.submit(function, task): index for index, task in enumerate(tasks)}
    try:
        for future in as_completed(futures):
            if isinstance(future.exception(), BrokenProcessPool):
                lost.append(futures[future])
            else:
                yield futures[future], future.result()
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    # A death fails every task that was not done. Each runs again alone, so that only the culprit fails twice.
    for index in sorted(lost):
        again = working_pool().submit(function, tasks[index])
        died = isinstance(again.exception(), BrokenProcessPool)
        yield index, WorkerLostError("its worker died twice") if died else again.result()


def _end_with(parent: int) -> None:
    """A worker would otherwise finish its task, however long, after its parent has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def _on_ray(
    function: Callable[[Any], Any], tasks: Sequence[Any], address: str, cores: int, files: Iterable[PathLike]
) -> Iterator[tuple[int, Any]]:
    with ray_session(address, files) as ray:
        if cores > (most := max(node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"])) > 0:
            raise InputError(f"threads: {cores} is more than the {most:g} core(s) of the cluster's largest node")
        remote = ray.remote(num_cpus=cores, max_retries=1)(function)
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
