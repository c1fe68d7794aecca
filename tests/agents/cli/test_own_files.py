"""The commands, as a plant engineer gives them."""

import json
import re
from pathlib import Path

import pytest


def test_size_needs_no_fleet_sweeps_the_piles_and_recommends(cli):
    battery = "--set battery.running_time=45 --set battery.piles=1"
    command = f"size workshop.xlsx {battery} --max-vehicles 3 --max-chargers 2 --solver search:iterations=2000"
    code, printed, _ = cli(f"{command} --output sizes.xlsx --plot sizes.png")
    assert code == 0 and re.search(r"Recommended: \d vehicle\(s\) and \d pile", printed.splitlines()[-1])
    sizes = json.loads(cli(f"{command} --due-dates --json")[1])
    late = [size["late_jobs"] for size in sizes]
    assert late == sorted(late, reverse=True) and late[0] > late[-1]
    assert all(size["late_jobs_with_2_piles"] <= size["late_jobs"] for size in sizes)


def test_simulate_gives_every_fleet_the_same_arrivals(cli):
    def run(settings):
        printed = cli(f"simulate cell-10 --solver rule --scenarios 1 --set jobs=9 --output out {settings}")[1]
        return printed, json.loads(Path("out/scenarios/scenario-0.json").read_text())["cell"]["jobs"][-1]["release"]

    assert run("--set vehicles=1")[1] == run("")[1] == run("--set vehicles=4")[1]
    assert "The arrival rate is 0.02 " in run("--set arrival_rate=0.02")[0]


@pytest.mark.parametrize(
    "problem", ["cell --method ppo --set rollout_steps=4 --set envs=4", "live-cell --set jobs=5 --set validation=2"]
)
def test_train_takes_a_workbook_with_its_settings(cli, problem):
    settings = "--set vehicles=2 --set start=2026-03-02 --set battery.piles=1"
    assert cli(f"train {problem} --instances workshop.xlsx {settings} --steps 16 --output out")[0] == 0
    assert "instance.battery.piles=1" in json.loads(Path("out/card.json").read_text())["command"]
    assert cli(f"train {problem.split()[0]} --resume --steps 200 --output out")[0] == 0


def test_a_chart_has_names_and_dates_and_no_raw_warning(cli, caplog):
    Path("a.csv").write_text("job,operation,machine,time,release\nShaft\U0010fffd,10,Saw,90,2026-03-02 06:00")
    assert cli("solve a.csv --plot a.svg")[0] == 0
    assert all(words in Path("a.svg").read_text() for words in ("Shaft\U0010fffd 10", "2026-03-02", "07:00"))
    assert caplog.text.count("no installed font") == 1
