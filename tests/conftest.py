import os
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
from gymnasium.utils import seeding
from hypothesis import HealthCheck, settings
from stable_baselines3.common.utils import set_random_seed

from agvgym_agents.cli import main
from agvgym_agents.learning.policy import attention
from agvgym_agents.solving import budget
from agvgym_agents.solving.registry import SOLVERS
from tests.helpers import LONG

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("AGVGYM_EXAMPLES", 25)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def seeded(monkeypatch):
    """Whatever draws without a seed of its own draws the same in every run."""
    set_random_seed(0)
    seeds, np_random = count(10**6), seeding.np_random
    monkeypatch.setattr(seeding, "np_random", lambda seed=None: np_random(next(seeds) if seed is None else seed))


@pytest.fixture(autouse=True)
def on_any_machine(monkeypatch):
    """An exact method runs to its proof however busy the machine is, and training has one precision everywhere."""
    monkeypatch.setattr(attention, "_HAS_BFLOAT16", False)
    for solvers in SOLVERS.values():
        for name in solvers.keys() & {"exact", "milp", "enumeration", "policy", "rollout", "best-rule", "hindsight"}:
            monkeypatch.setitem(solvers, name, replace(solvers[name], seconds=LONG))


@pytest.fixture
def counted_clock(monkeypatch):
    """Each look at a budget's clock takes a millisecond, so a time limit allows the same work on any machine."""
    ticks = count()
    monkeypatch.setattr(budget, "working_time", lambda: next(ticks) / 1000)


@pytest.fixture
def benchmarks():
    """The folder of public benchmark sets, which are not ours to bundle."""
    if "AGVGYM_BENCHMARKS" not in os.environ:
        pytest.skip("AGVGYM_BENCHMARKS is not set")
    return Path(os.environ["AGVGYM_BENCHMARKS"])


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs a command in a scratch folder, and gives its exit code, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        monkeypatch.setattr(sys, "argv", ["agvgym", *command.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def local_ray(monkeypatch, tmp_path):
    """Keeps any Ray that the test starts on the loopback address, and silent."""
    # Even with usage statistics off, Ray asks the clouds' metadata servers where it is, unless this file says.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    monkeypatch.setenv("XDG_CACHE_HOME", os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    monkeypatch.setenv("RAY_USAGE_STATS_REPORT_URL", "nowhere")  # or a cluster would report that they are off
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # or Ray would look for an outward address
    pytest.importorskip("ray")
