"""Nothing is lost or stale by default."""

import json
import shutil
from pathlib import Path

import pytest

import agvgym
from agvgym_agents import benchmark, solve, train
from agvgym_agents.bench import tasks
from agvgym_agents.solving.outputs import output_folder
from agvgym_agents.solving.run import prepare

STORED = Path(__file__).parents[2] / "stored"


@pytest.mark.parametrize(
    "command",
    [
        "solve shop.json --output shop.json",
        "solve ./shop.json --output=shop.json",
        "convert shop.json --output .",
        "tradeoff shop.json makespan tardiness --output shop.json",
        "solve cell-10 --solver search:start=plan.json --output plan.json",
        "solve cell-10 --output shop.json",
        "size shop.json --output plan.json",
        "generate cell --output plan.json",
    ],
)
def test_no_command_replaces_its_input_or_anothers_result(cli, command):
    agvgym.save(agvgym.load("cell-10", name="shop"), "shop.json")
    assert cli("solve cell-10 --output plan.json")[0] == cli("solve cell-10 --output plan.json")[0] == 0
    before = {file: file.read_bytes() for file in Path().iterdir()}
    code, _, error = cli(command)
    assert code == 2 and "would be replaced" in error
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_a_folder_belongs_to_the_command_that_wrote_it(cli):
    assert cli("simulate cell-13 --scenarios 2 --set jobs=3 --solver rule --output out")[0] == 0
    shutil.copytree(STORED / "benchmark", "old")
    for command in (
        "bench cell-10 --solver rule --output out",
        "train cell --output out",
        "simulate cell-13 --output old",
    ):
        code, _, error = cli(command)
        assert code == 2 and "holds the results of" in error
    assert "is an input" in cli("simulate out/scenarios/scenario-1.json --output out")[2]


def test_one_process_at_a_time_holds_a_folder(tmp_path):
    with output_folder(tmp_path, "bench"), pytest.raises(agvgym.InputError, match="another process"):
        benchmark(["cell-10"], ["rule"], tmp_path)
    assert len(benchmark(["cell-10"], ["rule"], tmp_path)) == 1


def test_a_run_is_reused_until_the_policys_folder_or_the_version_changes(tmp_path, monkeypatch):
    folder, made = shutil.copytree(STORED / "policies/live-cell-rule", tmp_path / "rule"), []
    scenario, solver, run = STORED / "instances/live-cell.json", f"policy:path={folder}", tasks.run_solver
    monkeypatch.setattr(tasks, "run_solver", lambda *given, **named: made.append(1) or run(*given, **named))

    def objective():
        return benchmark([scenario], [solver], tmp_path / "bench")["objective"][0]

    assert objective() == objective() and len(made) == 1
    card = json.loads((folder / "card.json").read_text())
    (folder / "card.json").write_text(json.dumps(card | {"rule": "atc:travel=-9"}))
    assert objective() == solve(scenario, "atc:travel=-9").objective and len(made) == 2
    monkeypatch.setattr(tasks, "version", lambda _: "99")
    objective()
    assert len(made) == 3


def test_a_run_whose_instances_have_changed_is_not_resumed(tmp_path):
    agvgym.save(agvgym.load("cell-13"), site := tmp_path / "cell.json")
    train("live-cell", tmp_path / "run", instances=site, method="rule", jobs=3, steps=8, validation=2)
    agvgym.save(agvgym.load("cell-14"), site)
    with pytest.raises(agvgym.InputError, match="have changed"):
        train("live-cell", tmp_path / "run", resume=True, steps=500)


def test_a_counted_search_has_no_time_limit_of_its_own():
    limits = [prepare("cell", spec, {})[1] for spec in ("search", "search:iterations=5", "ga:generations=5")]
    assert limits == [10, float("inf"), float("inf")]


@pytest.mark.parametrize(
    "command", ["train cell --set width=100000 --output x", "simulate warehouse --replications 9999999 --output x"]
)
def test_absurd_sizes_are_refused_at_once(cli, command):
    assert cli(command)[0] == 2 and not Path("x").exists()


def test_a_card_imports_no_module_by_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("planted.py").write_text("open('ran', 'w').close()")
    card = json.loads((shutil.copytree(STORED / "policies/cell-attention", Path("theirs")) / "card.json").read_text())
    Path("theirs/card.json").write_text(json.dumps(card | {"architecture": "planted:Network"}))
    for use in lambda: solve("cell-10", "policy:path=theirs"), lambda: train("cell", "mine", start="theirs"):
        with pytest.raises(agvgym.InputError, match=r"planted:Network.*`architecture`"):
            use()
    assert not Path("ran").exists()
