import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import agvgym
from agvgym_agents import benchmark, train
from agvgym_agents.learning.policy.card import BUNDLED
from agvgym_agents.learning.run.sweep import sweep
from agvgym_agents.solving.workers import WorkerLostError, Workers
from tests.dying import die_at_first

RUNS = ["cell-10", "cell-11"], ["random", "rule:samples=9"]
TRAINING = {"method": "ppo", "steps": 512, "envs": 8, "batch_size": 64, "validation": 4}


def assert_survives_deaths(workers, folder):
    results = dict(workers.run(die_at_first, [(str(folder / f"marker{deaths}"), deaths) for deaths in (0, 1, 9)]))
    assert (results[0], results[1], type(results[2])) == (0, 1, WorkerLostError)


def without_times(table):
    return table.drop(columns="seconds").to_csv()


def test_a_killed_workers_task_runs_again(tmp_path):
    assert_survives_deaths(Workers(2), tmp_path)


def test_workers_give_the_results_of_one_process(tmp_path):
    assert without_times(benchmark(*RUNS, tmp_path / "two", workers=2)) == without_times(
        benchmark(*RUNS, tmp_path / "one")
    )


@pytest.fixture
def cluster(local_ray, monkeypatch):
    """Two nodes on the loopback address. Their workers start in another folder than the test's."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    utilities = pytest.importorskip("ray.cluster_utils")
    node = {
        "num_cpus": 1,
        "num_gpus": 0,
        "resources": {"TPU": 0},
        "node_ip_address": "127.0.0.1",
        "object_store_memory": 10**8,
    }
    nodes = utilities.Cluster(
        initialize_head=True, head_node_args=node | {"include_dashboard": False, "no_monitor": True}
    )
    try:
        nodes.add_node(**node)
        yield nodes.address
    finally:
        nodes.shutdown()


@pytest.mark.filterwarnings("ignore")  # Ray's own, about its sockets and files
def test_a_ray_cluster_gives_the_results_of_one_process(cluster, tmp_path, monkeypatch):
    assert cluster.startswith("127.0.0.1:")
    assert_survives_deaths(Workers(ray=cluster), tmp_path)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(BUNDLED / "cell", "mine")
    runs = RUNS[0], [*RUNS[1], "policy:path=mine,lookahead=false"]
    there = benchmark(*runs, "there", ray=cluster)
    assert without_times(there) == without_times(benchmark(*runs, "here")) and set(there["status"]) == {"feasible"}
    assert list(sweep("cell", Path("sweep"), TRAINING, {"seed": [1]}, Workers(ray=cluster), False)) == [
        (Path("sweep/seed=1"), None)
    ]
    agvgym.save(agvgym.load("cell-10"), "site.json")  # the workers cannot see it by this name
    Path("my_agent.py").write_text("from my_helper import first\n")
    Path("my_helper.py").write_text("def first(observation):\n    return 0\n")
    mine = benchmark(["cell-10"], ["agent:agent=my_agent:first"], "agent", ray=cluster)
    assert mine["status"].tolist() == ["feasible"]
    with pytest.raises(agvgym.InputError, match="largest node"):
        benchmark(["cell-10"], ["search:threads=2"], "wide", ray=cluster)
    own = {"instances": "site.json", "method": "evolution", "steps": 8, "validation": 2, "generator.jobs": 5}
    assert list(sweep("live-cell", Path("own"), own, {"seed": [1]}, Workers(ray=cluster), False))
    assert Path("own/seed=1/policy.safetensors").exists()
    train("cell", "alone", seed=1, **TRAINING)
    assert Path("sweep/seed=1/policy.safetensors").read_bytes() == Path("alone/policy.safetensors").read_bytes()


def test_workers_end_when_their_parent_is_killed():
    code = (
        "import os, time; from agvgym_agents.solving.workers import Workers\n"
        "for _ in Workers(2).run(time.sleep, [0, 100, 100]): os.kill(os.getpid(), 9)"
    )
    # This waits for all who hold the pipe.
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60).returncode == -9
