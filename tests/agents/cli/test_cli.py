import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.strategies import TINY


@pytest.mark.parametrize("problem", TINY)
def test_generate_solve_check_and_bench(cli, problem):
    assert cli(f"generate {problem} --seed 3 --output a.json")[0] == 0
    code, printed, _ = cli("solve a.json --solver search:iterations=500 --json --output result.json --plot a.png")
    assert code == 0 and json.loads(printed) == json.loads(Path("result.json").read_text())
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("check a.json result.json --json")[1])["objective"] == json.loads(printed)["objective"]
    assert cli("solve a.json --output a.csv")[0] == 0 and len(Path("a.csv").read_text().splitlines()) > 3
    assert "valid" in cli("check a.json result.json")[1]
    assert "proven optima" in cli(f"bench {problem}-10 --solver rule --output out")[1]
    assert "iterations=None" in cli(f"list {problem}")[1]


def test_a_broken_solution_exits_with_1(cli):
    cli("solve cell-10 --output result.json")
    code, _, complaint = cli("check cell-11 result.json")
    assert code == 1 and "breaks the rules" in complaint


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("solve missing.json", "missing.json: no such file"),
        ("solve cell-10 --solver nope", "unknown cell solver 'nope'"),
        ("solve cell-10 --plot a.doc", "picture format"),
        ("solve cell-10 --solver policy:path=nowhere", "no policy there"),
        ("bench cell-10 --solver rule:x=1 --output out", "unknown option 'x'"),
        ("generate cell --set job=3", "did you mean 'jobs'"),
        ("generate cell --set jobs=9..3", "empty"),
        ("train sell --output out", "did you mean 'cell'"),
        ("train cell --output out --resume", "nothing to resume"),
        ("train cell --output out --minutes 1 --steps 5", "not both"),
        ("solve cell-10 --output plan.yaml", "ends in .json or .csv"),
        ("size cell-10 --output sizes.html", "ends in .json or .csv"),
        ("generate cell --output cell.csv", "a folder is written here"),
        ("bench cell-10 --solver rule --output results.csv", "a folder is written here"),
        ("size cell-10 --max-vehicles 10001", "limit of 10,000"),
        ("generate grid --set width=513", "limit of 512"),
        ("generate queue --set vehicles=1001", "limit of 1,000"),
        ("solve cell-10 --set vehicles=1 --set vehicles=2", "given twice"),
        ("solve cell-10 --set sheet=plan", "sheet would have no effect"),
        ("solve queue-10 --solver lpt:threshold=0.5", "threshold would have no effect"),
        ("simulate cell-10 --solver rule --time-limit 1 --output out", "--time-limit would have no effect"),
        ("simulate cell-10 --solver rule --set jobs=0 --set utilisation=2 --output out", "utilisation would have no"),
    ],
)
def test_bad_input_gets_a_short_message(cli, command, complaint):
    code, _, message = cli(command)
    assert code == 2 and complaint in message and len(message.splitlines()) <= 2


def test_size_prints_and_plots(cli):
    code, printed, _ = cli("size cell-11 --max-vehicles 2 --time-limit 99999 --plot size.svg")
    assert (
        code == 0
        and "marginal gain" in printed
        and "Recommended: " in printed
        and "<svg" in Path("size.svg").read_text()
    )


@pytest.mark.parametrize(
    "source", ["cell-10 --set jobs=8 --solver search --time-limit 0.002", "tandem-10 --set loads=20"]
)
def test_simulate_compares_in_pairs_and_its_scenarios_replay(cli, source):
    code, printed, _ = cli(f"simulate {source} --solver rule --solver random --scenarios 3 --output out")
    assert code == 0 and "± 95%" in printed and "Paired differences" in Path("out/report.html").read_text()
    row = next(
        row for row in csv.DictReader(Path("out/results.csv").read_text().splitlines()) if row["solver"] == "rule"
    )
    again = json.loads(cli("solve out/scenarios/scenario-0.json --json --output out.csv")[1])
    assert again["objective"] == pytest.approx(float(row["objective"]))


def test_the_grid_has_an_animation_and_a_heat_map(cli):
    cli("solve dehnavi-1 --plot a.gif"), cli("sites dehnavi-1 --plot a.png")
    assert Path("a.gif").read_bytes().startswith(b"GIF") and Path("a.png").exists()


def test_convert_takes_settings_and_names_stay_text(cli):
    Path("jobs.csv").write_text("duration;energy\n1,5;2\n")
    cli(
        "convert jobs.csv --set vehicles=2 --set battery_capacity=3 --set charge_time=1 --set name=../\x1b[2J --output out"
    )
    [file] = Path("out").iterdir()
    assert json.loads(file.read_text())["jobs"] == [{"duration": 1.5, "energy": 2}]
    assert r"../\x1b[2J" in cli(f"solve {file}")[1]


def test_printed_json_keeps_names_through_any_pipe(cli):
    name = "齿轮\x9b\u202e🙂"
    Path("shop.json").write_text(json.dumps({"problem": "cell", "jobs": [{"name": name, "operations": [{"M": 1}]}]}))
    _, printed, _ = cli("convert shop.json")
    assert printed.isascii() and json.loads(printed)["jobs"][0]["name"] == name


def test_the_demo_trains_compares_and_reports(cli):
    code, printed, _ = cli("demo --minutes 0 --cells 3 --time-limit 99999 --output demo")
    assert code == 0 and all(word in printed for word in ("PPO", "best-rule", "3 proven optima", "After 8,192 steps"))
    assert "learning curve" in Path("demo/report.html").read_text() and Path("demo/bench/report.html").exists()


def test_a_rule_loads_no_torch_and_help_loads_no_numpy():
    for arguments, absent in (["solve", "cell-10"], "torch"), (["--help"], "numpy"):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "agvgym_agents", *arguments], capture_output=True, text=True
        )
        assert done.returncode == 0 and f" {absent}\n" not in done.stderr


def test_a_reader_that_has_gone_costs_no_file(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "agvgym_agents", "solve", "queue-10", "--output", "plan.csv"]
    subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=writing, check=True)
    os.close(writing)
    assert (tmp_path / "plan.csv").exists()
