"""Random legal play in JSSEnv or job-shop-lib, for speed.py. It runs in their own virtual environment."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

rng = np.random.default_rng(0)


def jssenv(path: Path) -> Callable[[], int]:
    from JSSEnv.envs.jss_env import JssEnv

    env = JssEnv({"instance_path": str(path)})

    def episode() -> int:
        observation, over, steps = env.reset(), False, 0
        observation = observation[0] if isinstance(observation, tuple) else observation
        while not over:
            legal = np.flatnonzero(observation["action_mask"])
            observation, _, over, *_ = env.step(int(legal[int(rng.random() * len(legal))]))
            steps += 1
        return steps

    return episode


def job_shop_lib(path: Path) -> Callable[[], int]:
    from job_shop_lib import JobShopInstance
    from job_shop_lib.dispatching import DispatcherObserverConfig
    from job_shop_lib.dispatching.feature_observers import FeatureObserverType
    from job_shop_lib.graphs import build_disjunctive_graph
    from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv

    graph = build_disjunctive_graph(JobShopInstance.from_taillard_file(path))
    env = SingleJobShopGraphEnv(graph, [DispatcherObserverConfig(FeatureObserverType.IS_READY)])

    def episode() -> int:
        over, steps = False, 0
        env.reset()
        while not over:
            legal = env.dispatcher.available_operations()
            operation = legal[int(rng.random() * len(legal))]
            over, steps = env.step((operation.job_id, operation.machine_id))[2], steps + 1
        return steps

    return episode


if __name__ == "__main__":
    peer, source, seconds = sys.argv[1], Path(sys.argv[2]), float(sys.argv[3])
    with TemporaryDirectory() as scratch:  # JSSEnv cannot read comments
        plain = Path(scratch, source.name)
        plain.write_text("".join(line for line in source.read_text().splitlines(True) if not line.startswith("#")))
        play = {"JSSEnv": jssenv, "job-shop-lib": job_shop_lib}[peer](plain)
    begun, lengths = time.perf_counter(), []
    while time.perf_counter() - begun < seconds:
        lengths.append(play())
    elapsed = time.perf_counter() - begun
    print(json.dumps([sum(lengths) / elapsed, len(lengths) / elapsed]))
