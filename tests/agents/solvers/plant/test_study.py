import json
from pathlib import Path

import numpy as np
import pytest

import agvgym
from agvgym.plant.problem.bounds import lower_bound
from agvgym.plant.problem.causes import QUEUES
from agvgym_agents import solve
from agvgym_agents.study import lab as labs
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.replication import Draws
from agvgym_agents.study.sizing import size_plant
from agvgym_agents.study.summary import Summary
from agvgym_agents.study.target import Target
from agvgym_agents.study.variants import Variant
from tests.agvgym.plant.layouts import PLANT, cramped, loop, stream, tangled


def with_slow_station(**keys):
    site = loop(4, 6, vehicle={"clearance": 1.5}, orders=stream(120, 75)) | keys
    site["stations"]["X"]["time"] = 130
    return agvgym.load(site)


def first_run(plant, solver="rule"):
    lab = Lab(plant)
    lab.run([Case(solver)], 1)
    return lab[Case(solver)][0]


def test_the_time_of_one_order_is_split_as_by_hand():
    causes = first_run(agvgym.load(PLANT)).causes
    assert {name: time for name, time in causes.orders.items() if time} == pytest.approx(
        {"driving empty": 2, "driving loaded": 9, "handling": 30}
    )
    assert causes.vehicles["idle"] == pytest.approx(0.5) and causes.stations["OUT"] == pytest.approx(20 / 41)


@pytest.mark.parametrize("layout", [cramped, tangled])
def test_the_parts_add_up_and_the_bound_holds(layout):
    for seed in range(25):
        run = first_run(plant := agvgym.load(layout(seed), objective="service_time"))
        assert sum(run.causes.orders.values()) == pytest.approx(run.metrics["service_time"])
        assert min(*run.causes.orders.values(), *run.causes.vehicles.values()) > -1e-6
        assert lower_bound(plant) <= run.metrics["service_time"] + 1e-9


@pytest.mark.parametrize("solver", ["rule", "fifo"])
def test_a_wait_is_booked_to_the_station_that_is_waited_for(solver):
    plant = with_slow_station(orders=[order | {"from": "X", "to": "Z"} for order in stream(40, 120)])
    causes = first_run(plant, solver).causes
    assert causes.queues["X"] > 0.9 * causes.orders[QUEUES] > causes.orders["traffic"]
    assert np.argmax(causes.lost) == plant.paths.index["N2"]


def test_the_bound_counts_a_queue():
    """Three pickups of 10 s, with 2 s to come and 2 s to go: they wait 0, 14 and 28 s."""
    orders = [{"release": 0, "from": "X", "to": "Y"}] * 3
    assert lower_bound(agvgym.load(loop(4, orders=orders))) == pytest.approx(40 + 14)


def test_all_that_is_compared_meets_the_same_draws():
    plant, draws = with_slow_station(), Draws(3, downtime=0.3)
    ours, larger = (draws.replica(each, 1) for each in (plant, Variant(7).of(plant)))
    assert ours.orders == larger.orders != plant.orders and ours.stations == larger.stations != plant.stations
    assert ours.stops and set(ours.stops) < set(larger.stops) and Draws().replica(plant, 0).orders == plant.orders
    assert solve(ours).objective == solve(ours.to_dict()).objective


def runs_of(*p95s):
    return [Summary({"p95": p95}, 0, 0, {}, None) for p95 in p95s]


def test_a_target_is_met_only_with_confidence():
    verdicts = [Target(500).verdict(runs_of(*p95s)) for p95s in ([450, 460, 455], [470, 499, 485], [520, 530, 501])]
    assert verdicts == ["yes", "too close to call", "no"]


def test_sizing_does_not_assume_that_more_vehicles_are_better(monkeypatch):
    def replicate(job):
        fleet = job[1].vehicles or 6
        return [
            Summary({"p95": n + (400 if fleet in (4, 9) else 900), "service_time": 1, "on_time": 1}, 0, 0, {}, None)
            for n in job[3]
        ]

    monkeypatch.setattr(labs, "_replicate", replicate)
    assert [trial.vehicles for trial in size_plant(Lab(with_slow_station()), "rule", Target(500), 12).answers] == [4]


def test_eight_good_days_do_not_make_a_fleet_enough_that_jams_now_and_then():
    site = {"vehicles": 8, "stations": 20, "hours": 24, "utilisation": 0.3, "battery": 1, "battery_hours": 2}
    plant = agvgym.generate("plant", 801, **site, stops=0, objective="service_time")
    sizing = size_plant(Lab(agvgym.load(plant, speed=1.001 * plant.speed)), "rule", Target(957), 5)
    assert sizing.answers == [] and sizing.trials[-1].verdict == "too close to call"


def test_size_takes_what_simulate_takes_and_a_share_on_time(cli):
    orders = [order | {"due": order["release"] + 400} for order in stream(60, 120)]
    agvgym.save(agvgym.load(loop(4, orders=orders)), "site.json")
    plain, strained = (
        json.loads(cli(f"size site.json --on-time 0.9 --max-vehicles 4 --replications 3 --json {settings}")[1])
        for settings in ("", "--set pace=1.3 --set downtime=0.02")
    )
    assert strained[-1]["on_time"] < plain[-1]["on_time"] and plain[-1]["p95_interval"] > 0
    assert next(row for row in plain if row["smallest"])["on_time"] >= 0.9


def test_a_study_finds_the_slow_station_compares_layouts_and_resumes(cli, monkeypatch):
    agvgym.save(plant := with_slow_station(), "site.json")
    agvgym.save(agvgym.load(plant, stations={"X": {"time": 10}}).meeting(()), "other.json")
    command = "study site.json --p95 4000 --against other.json --max-vehicles 6 --set pace=0.8 --workers 1 --output out"
    code, printed, _ = cli(command)
    page, found = Path("out/report.html").read_text(), json.loads(Path("out/study.json").read_text())
    assert code == 0 and found["remedies"][0]["cause"] == "the station X" and "is better" in printed
    assert page.index("The bottleneck is the station X") < page.index("pace=0.8") < page.index("Limits of the model")
    monkeypatch.setattr(labs, "_replicate", None)
    assert cli(command)[1] == printed
