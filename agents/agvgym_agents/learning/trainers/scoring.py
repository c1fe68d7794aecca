"""The costs of many candidates on the same scenarios, on this machine's cores or on a cluster.

A job is a seed for its scenario and a few candidates, and its answer is their costs.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agvgym import load
from agvgym.core.kernels.tuples import Simulation
from agvgym.environments.batch import InstanceGenerator
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.cluster import ray_session

Scorer = Callable[[EnvConfig, Simulation, int, Any], list[float]]  # (config, packed, rows, candidates)
Job = tuple[Scorer, int, Any]
EpisodeRunner = Callable[[Sequence[Job]], np.ndarray]  # jobs × candidates, in reward scales


@dataclass
class _Scenarios:
    config: EnvConfig
    generator: InstanceGenerator
    drawn: dict[int, tuple[Simulation, int]] = field(default_factory=dict)

    def draw(self, seed: int) -> tuple[Simulation, int]:
        if (known := self.drawn.get(seed)) is None:
            instance, dynamics = load(self.generator(np.random.default_rng(seed))), self.config.dynamics
            known = self.drawn[seed] = dynamics.pack_for_cost(instance), dynamics.max_rows(instance)
        return known

    def run(self, job: Job) -> np.ndarray:
        scorer, seed, candidates = job
        packed, rows = self.draw(seed)
        return np.array(scorer(self.config, packed, rows, candidates)) / (packed.episode["scale"] or 1)

    def run_all(self, jobs: Sequence[Job]) -> list[np.ndarray]:
        self.drawn.clear()
        return list(map(self.run, jobs))


@contextmanager
def episode_runner(
    config: EnvConfig, generator: InstanceGenerator, threads: int, ray_address: str | None
) -> Iterator[EpisodeRunner]:
    """The results are the same however many take part."""
    scenarios = _Scenarios(EnvConfig(config.env_id, config.lookahead), generator)
    if ray_address:
        with ray_session(ray_address) as ray:
            shared, remote = ray.put(scenarios), ray.remote(_Scenarios.run_all)
            cores = int(ray.cluster_resources().get("CPU", 1))

            def on_cluster(jobs: Sequence[Job]) -> np.ndarray:
                size = -(-len(jobs) // cores)
                shares = [remote.remote(shared, jobs[first : first + size]) for first in range(0, len(jobs), size)]
                return np.concatenate(ray.get(shares))

            yield on_cluster
        return
    with ThreadPoolExecutor(threads) as pool:  # kernels release the interpreter's lock

        def on_threads(jobs: Sequence[Job]) -> np.ndarray:
            scenarios.drawn.clear()
            for _, seed, _ in jobs:
                scenarios.draw(seed)
            return np.array(list(pool.map(scenarios.run, jobs)))

        yield on_threads
