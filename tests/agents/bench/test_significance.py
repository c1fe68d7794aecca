import shutil

import numpy as np
import pandas as pd
import pytest

import agvgym
from agvgym.wrappers import Graph
from agvgym_agents import benchmark
from agvgym_agents.bench.significance import paired_tests
from agvgym_agents.learning.policy.card import BUNDLED

QUEUES = [f"queue-{number}" for number in (10, 11, 12)]


def table_of(**gaps):
    rows = [("s", f"i{n}", solver, gap, 1.0) for solver, own in gaps.items() for n, gap in enumerate(own)]
    return pd.DataFrame(rows, columns=["set", "instance", "solver", "gap", "reference"])


def test_paired_tests_see_a_small_steady_difference_and_correct_for_the_pairs():
    base = np.arange(8) * 10.0
    tests = paired_tests(table_of(a=base, b=base + 1 + base / 100, c=base)).set_index(["solver", "against"])
    assert tests.loc[("a", "b"), "p"] == pytest.approx(3 * 2 / 2**8)
    assert tests.loc[("a", "b"), "difference"] == pytest.approx(-1.35)
    assert tests.loc[("a", "c"), "p"] == 1


def test_an_unsolved_instance_counts_as_a_loss():
    (test,) = paired_tests(table_of(a=[5.0] * 8, b=[np.nan] * 7 + [1.0])).to_dict("records")
    assert test["instances"] == 1 and test["p"] < 0.05


def test_training_seeds_are_one_row_of_the_tables(tmp_path):
    agents = {"my_agent": [lambda _: 0, lambda _: 99]}
    table = benchmark(QUEUES, ["rule"], tmp_path, agents=agents)
    means = table[table["solver"] != "rule"].groupby("solver")["gap"].mean()
    line = next(line for line in (tmp_path / "table.md").read_text().splitlines() if "agent-seed" in line)
    assert f"{means.mean():.2f}" in line and f"sd {means.std():.2f} of 2 seeds" in line
    assert r"my\_agent-seed=* &" in (tmp_path / "table.tex").read_text()
    assert len(pd.read_csv(tmp_path / "paired.csv")) == 1
    assert pd.read_csv(tmp_path / "results.csv")["illegal_actions"].sum() > 0
    assert "illegal actions" in (tmp_path / "report.html").read_text()


def test_a_folder_of_runs_stands_for_each(cli, tmp_path):
    for seed in 0, 1:
        shutil.copytree(BUNDLED / "cell", tmp_path / f"runs/seed={seed}")
    _, printed, _ = cli("bench cell-10 --solver policy:path=runs --output out")
    assert "2 training seeds" in printed


def test_agents_bring_their_wrappers(tmp_path):
    agents = {"mine": lambda seen: int(seen["row_nodes"][:, 0].argmax())}
    assert benchmark(["cell-10"], [], tmp_path, agents=agents, wrappers={"mine": [Graph]})["gap"].notna().all()
    with pytest.raises(agvgym.InputError, match="mien"):
        benchmark(["cell-10"], [], tmp_path, agents=agents, wrappers={"mien": [Graph]})
