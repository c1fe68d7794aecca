import json
from pathlib import Path

import numpy as np
import pytest

import agvgym
from agvgym.plant.problem.bounds import lower_bound
from agvgym.plant.problem.causes import QUEUES
from agvgym_agents import solve
from agvgym_agents.study import lab as labs
from agvgym_agents.study.bottleneck import rank_remedies
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.replication import Draws, resampled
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
    lab = Lab(plant, Draws(warms_up=False))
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
    """Three pickups of 10 s wait 0, 10 and 20 s."""
    orders = [{"release": 0, "from": "X", "to": "Y"}] * 3
    assert lower_bound(agvgym.load(loop(4, orders=orders))) == pytest.approx(40 + 10)


def test_all_that_is_compared_meets_the_same_draws():
    plant, draws = with_slow_station(), Draws(3, downtime=0.3)
    ours, larger = (draws.replica(each, 1).plant for each in (plant, Variant(7).of(plant)))
    assert ours.orders == larger.orders != plant.orders
    assert (
        ours.stops
        and set(ours.stops) < set(larger.stops)
        and Draws(warms_up=False).replica(plant, 0).plant.orders == plant.orders
    )
    assert solve(ours).objective == solve(ours.to_dict()).objective


def day(p95):
    metrics = {"p95": p95, "service_time": 1, "on_time": 1}
    return Summary(metrics, {"day": [0], "orders": [100], "late_orders": [0], "p95": [p95]})


def test_a_target_is_met_only_with_confidence():
    verdicts = [
        Target(500).judge([*map(day, p95s)]).verdict for p95s in ([450, 460, 455], [470, 499, 485], [520, 530, 501])
    ]
    assert verdicts == ["yes", "too close to call", "no"]


def test_sizing_does_not_assume_that_more_vehicles_are_better(monkeypatch):
    def replicate(job):
        fleet = job[1].vehicles or 6
        return [day(n + (400 if fleet in (4, 9) else 900)) for n in job[3]]

    monkeypatch.setattr(labs, "_replicate", replicate)
    assert [trial.vehicles for trial in size_plant(Lab(with_slow_station()), "rule", Target(500), 12).answers] == [4]


def test_eight_good_days_do_not_make_a_fleet_enough_that_jams_now_and_then(monkeypatch):
    monkeypatch.setattr(labs, "_replicate", lambda job: [day(2000 if n % 9 == 8 else 400 + n % 3) for n in job[3]])
    assert size_plant(Lab(with_slow_station()), "rule", Target(500), 5).answers == []


def test_no_fleet_is_enough_on_the_charge_that_it_starts_with():
    battery = {"capacity": 1000, "reserve": 5, "empty": 50, "loaded": 50, "charge": 5}
    plant = agvgym.load(loop(vehicles=2, battery=battery, chargers=["P0"], orders=stream(60, 400)))
    sizing = size_plant(Lab(plant), "rule", Target(5 * solve(plant).metrics["p95"]), 2)
    assert sizing.answers == [] and "the energy does not balance" in " ".join(sizing.advice())


def test_a_replication_is_another_day_with_the_same_shifts():
    log = np.concatenate([np.random.default_rng(0).uniform(6, 14, 800), np.linspace(20, 22, 100)]) * 3600
    days = [resampled(log, np.random.default_rng(seed))[1] / 3600 for seed in range(40)]
    assert np.mean([*map(len, days)]) == pytest.approx(900, rel=0.01) and np.std([*map(len, days)]) > 10
    assert not any((((hours > 14.1) & (hours < 20)) | (hours < 6) | (hours > 22.1)).any() for hours in days)


def test_no_vehicle_waits_at_a_station_until_another_has_charged():
    plant = Draws().replica(Variant(chargers=2).of(agvgym.load("production-loop")), 2).plant
    visits, rests = (
        (visit for route in solve(plant).solution["routes"] for visit in route),
        plant.parking + plant.chargers,
    )
    assert max(departure - arrival for place, arrival, departure in visits if place not in rests) < 400


def test_a_zone_that_binds_is_named():
    lane = [node["name"] for node in loop(4)["nodes"] if node["name"].startswith(("N0", "N5"))]
    site = loop(4, 6, vehicle={"clearance": 1.5}, zones=[{"name": "gate", "nodes": lane}], orders=stream(100, 75))
    effects, _ = rank_remedies(Lab(agvgym.load(site)), "rule", 2)
    assert effects[0].remedy.cause == "the zone gate"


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
