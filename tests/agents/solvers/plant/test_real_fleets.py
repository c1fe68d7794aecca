import json
import re
import statistics
from pathlib import Path

import gymnasium as gym
import pytest

import agvgym
from agvgym.plant.problem import encounters
from agvgym_agents import solve
from tests.agvgym.plant.layouts import both_ways, loop, stream, tangled

REAL = {"clearance": 1.5, "acceleration": 0.5, "turning": 45, "loaded_speed": 1.25}
BATTERY = {"capacity": 100, "reserve": 5, "empty": 50, "loaded": 50, "charge": 200}


def test_the_drawing_does_not_change_the_result():
    means = [solve(loop(edge, vehicle=REAL, orders=stream(200, 80))).objective for edge in (2, 20, 60)]
    assert means == pytest.approx([means[0]] * 3)


def test_vehicles_queue_along_an_edge():
    site = loop(60, vehicle={"clearance": 2}, orders=[{"release": 0, "from": "X", "to": "Y"}] * 4)
    site["stations"]["X"]["time"] = 100
    solution = json.loads(json.dumps(solve(site, "fifo:queue=9").solution))
    waits = {visit[0][2] for route in solution["routes"] for visit in route if visit[0][:2] == ["N1", "N2"]}
    assert len(waits) >= 3 and agvgym.check(site, solution)


def test_every_rule_gets_through_tangled_layouts():
    for seed in range(30):
        for rule in "rule", "fifo", "nearest:low=1,high=1":
            result = solve(tangled(seed), rule)
            assert result.bound <= result.objective


def test_the_generator_draws_all_of_it():
    plant = agvgym.generate("plant", 1, zones=1, lifts=1, split_stations=1, weights=1)
    assert plant.vehicle.footprint and plant.zones and plant.paths.is_lift.any() and solve(plant).status == "feasible"
    assert any(station.drop for station in plant.stations.values()) and max(order.weight for order in plant.orders) > 1


def test_a_heavy_order_goes_first():
    orders = [{"release": 0, "from": "X", "to": "Y", "weight": weight} for weight in (1, 1, 9)]
    served = solve(loop(vehicles=1, orders=orders)).solution["orders"]
    assert min(served, key=lambda service: service["pickup"])["order"] == 2


def test_a_long_history_is_judged_in_stretches(monkeypatch):
    site = loop(2, 2, vehicle={"clearance": 2}, orders=stream(900, 120))
    monkeypatch.setattr(encounters, "_AT_ONCE", 1)
    solution = solve(site).solution
    with pytest.raises(agvgym.RuleError, match="apart"):
        agvgym.check(site | {"vehicle": {"clearance": 3}}, solution)


def with_charger(orders, vehicles=1):
    site = loop(vehicles=vehicles, battery=BATTERY, chargers=["C"], orders=orders)
    return site | {
        "nodes": [*site["nodes"], {"name": "C", "x": 60, "y": -3}],
        "edges": site["edges"] + both_ways(("N1", "C")),
    }


def stays(result):
    return [(start, end) for node, start, end in result.solution["routes"][0] if node == "C"]


@pytest.mark.parametrize("rule", ["fifo", "nearest"])
def test_the_usual_rules_charge_when_idle_and_see_a_due_charge_through(rule):
    shifts = [{"release": start + 200 * n, "from": "X", "to": "Y"} for start in (0, 40_000) for n in range(15)]
    assert stays(solve(with_charger(shifts), rule))[0][0] < 40_000
    rush = with_charger([{"release": 0, "from": "X", "to": "Y"}] * 150)
    for high in 0.5, 0.9:
        usual = statistics.median(end - start for start, end in stays(solve(rush, rule, high=high)))
        assert usual == pytest.approx(1800 * (high - 0.3), abs=60)


@pytest.mark.parametrize("rule", ["fifo", "nearest"])
def test_no_vehicle_is_stranded_by_one_that_parks_on_the_charger(rule):
    site = loop(vehicles=2, battery=BATTERY, chargers=["P0"], orders=stream(300, 130))
    assert {service["vehicle"] for service in solve(site, rule).solution["orders"][-30:]} == {0, 1}


def test_the_manual_s_hand_calculation():
    page = (Path(__file__).parents[4] / "docs/plant.md").read_text()
    plant, table = (
        json.loads(page.split("```json")[1].split("```")[0]),
        page.split("Check it by hand")[1].split("##")[0],
    )
    seconds = sum(map(float, re.findall(r"\| ([\d.]+) \|$", table, re.MULTILINE)))
    assert solve(plant).objective == pytest.approx(seconds) and f"takes {seconds:g} s" in table


def test_a_long_stop_takes_few_decisions():
    orders = [{"release": release, "from": "X", "to": "Y"} for release in (0, 100, 200)]
    site = loop(vehicles=2, orders=orders, stops=[{"vehicle": 0, "start": 40, "end": 10**8}])
    site["stations"]["X"]["time"] = 60
    assert len(solve(site).solution["actions"]) < 5000


def test_the_environment_and_the_rule_are_one_simulator_where_a_vehicle_parks_on_the_charger():
    site = loop(vehicles=2, battery=BATTERY | {"empty": 60, "loaded": 90}, chargers=["P0"], orders=stream(300, 130))
    result, env = solve(site, "rule"), gym.make("agvgym/Plant-v0", instance=site, reward="cost").unwrapped
    env.reset()
    gives_way = False
    for action in env.actions_for(result.solution):
        assert env.rule_action() == action
        row = env.rows()[action]
        gives_way |= row.kind == "charge" and row.displaced >= 0 and env.state()["vehicle_charger"][row.displaced] < 0
        *_, info = env.step(action)
    assert gives_way and info["objective"] == pytest.approx(result.objective)
