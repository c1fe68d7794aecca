import json

import pandas as pd
import pytest

import agvgym
from agvgym_agents import benchmark
from agvgym_agents.bench import run


def test_references_come_from_the_file_or_from_a_proof(tmp_path):
    for name in "abc":
        agvgym.save(agvgym.load("cell-10"), tmp_path / f"{name}.json")
    (tmp_path / "reference.csv").write_text("instance,lower,upper\na,47,47\nb,,50\n")
    benchmark([tmp_path], ["rule"], tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert list(table)[:9] == [
        "instance",
        "solver",
        "seed",
        "status",
        "objective",
        "bound",
        "reference",
        "gap",
        "seconds",
    ]
    assert table["reference"].tolist() == [47, 50, 47]
    assert table["gap_to"].tolist() == ["optimum", "best known", "optimum"]
    assert table["gap"][0] == pytest.approx(100 * (table["objective"][0] / 47 - 1))
    stored = json.loads((tmp_path / "out" / table["file"][0]).read_text())
    assert agvgym.check("cell-10", stored["solution"]) == pytest.approx(table["objective"][0])


def test_a_failure_is_a_row_and_names_stay_text(tmp_path):
    table = benchmark(["cell-10"], ["policy:path=<script>", "rule"], tmp_path)
    assert table["status"].tolist() == ["error", "feasible"]
    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;" in page and "<script>" not in page and 'src="http' not in page


def test_a_stopped_run_resumes_but_other_settings_run_anew(tmp_path, monkeypatch):
    def interrupt(done, runs):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        benchmark(["cell-10", "cell-11"], ["rule"], tmp_path, watch=interrupt)
    assert len(pd.read_csv(tmp_path / "results.csv")) == 1
    performed, perform = [], run.perform_task
    monkeypatch.setattr(run, "perform_task", lambda task: performed.append(task.entry.name) or perform(task))
    assert len(benchmark(["cell-10", "cell-11"], ["rule"], tmp_path)) == 2
    benchmark(["cell-10"], ["rule"], tmp_path, time_limit=3)
    assert performed == ["cell-11", "cell-10"]
