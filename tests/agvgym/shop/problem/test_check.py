import copy

import pytest

import agvgym

SHOP = {
    "problem": "cell",
    "locations": ["L", "A", "B"],
    "travel": [[0, 2, 2], [2, 0, 1], [2, 1, 0]],
    "load": "L",
    "jobs": [
        {"operations": [{"A": 3}, {"A": 1, "B": 2}], "due": 5},
        {"operations": [{"A": 2, "B": 4}]},
        {"operations": [{"B": 1}]},
        {"operations": [{"B": 1}]},
    ],
    "vehicles": 2,
    "battery": {"capacity": 5, "reserve": 1, "consumption": 1, "charge_rate": 2, "piles": 1, "charger": "L"},
    "costs": {"tardiness": 2},
}
SOLUTION = {
    "operations": [
        {"job": 0, "operation": 0, "machine": "A", "start": 2},
        {"job": 0, "operation": 1, "machine": "A", "start": 5},
        {"job": 1, "operation": 0, "machine": "B", "start": 2},
        {"job": 2, "operation": 0, "machine": "B", "start": 8},
        {"job": 3, "operation": 0, "machine": "B", "start": 10},
    ],
    "trips": [
        {"job": 0, "operation": 0, "vehicle": 0, "pickup": 0},
        {"job": 1, "operation": 0, "vehicle": 1, "pickup": 0},
        {"job": 2, "operation": 0, "vehicle": 0, "pickup": 6},
        {"job": 3, "operation": 0, "vehicle": 1, "pickup": 8},
    ],
    "charges": [{"vehicle": 0, "start": 4}, {"vehicle": 1, "start": 6}],
}


def test_metrics_of_a_schedule_worked_out_by_hand():
    metrics = agvgym.measure(SHOP, SOLUTION)
    vehicles = metrics.pop("vehicles")
    assert metrics == {
        "objective": 13, "makespan": 11, "tardiness": 1, "late_jobs": 1,
        "charges": 2, "pile_wait": 2, "vehicles_used": 2, "load_balance": 0,
        "empty": 4, "loaded": 8, "energy": 12, "flow_time": 32, "setup": 0, "processing": {"A": 4, "B": 6},
    }  # fmt: skip
    assert vehicles[1] == {
        "trips": 2, "charges": 1, "loaded": 4, "handling": 0, "empty": 2, "waiting": 0,
        "pile_wait": 2, "charging": 2, "idle": 1, "energy": 6, "efficiency": 6 / 11,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda s: s["operations"].pop(), "scheduled 0 times"),
        (lambda s: s["operations"].append(s["operations"][0]), "scheduled 2 times"),
        (lambda s: s["operations"].append(s["operations"][0] | {"job": -1}), "does not exist"),
        (lambda s: s["operations"][0].update(machine="B"), "cannot run on machine 'B'"),
        (lambda s: s["operations"][0].update(start=1.999), "before the job is ready"),
        (lambda s: s["operations"][1].update(start=4), "before the job is ready"),
        (lambda s: s["operations"][3].update(start=9.5), "machine B starts"),
        (lambda s: s["operations"][3].update(start=float("nan")), "finite"),
        (lambda s: s["trips"].pop(), "needs one trip from L to B"),
        (lambda s: s["trips"].append(s["trips"][0] | {"operation": 1}), "needs none"),
        (lambda s: s["trips"][0].update(vehicle=2), "vehicle 2 does not exist"),
        (lambda s: s["trips"][0].update(vehicle=-1), "vehicle -1 does not exist"),
        (lambda s: s["trips"][0].update(pickup=-1), "before the job is ready"),
        (lambda s: s["trips"][2].update(pickup=5.5), "is to pick up job 2 at 5.5"),
        (lambda s: s["charges"].pop(), "below the reserve"),
        (lambda s: s["charges"][0].update(start=3), "is to charge at 3"),
        (lambda s: s["charges"][1].update(start=5), "2 vehicles charge at 5"),
        (lambda s: s["charges"].append({"vehicle": 0, "start": 20}), "not between two trips"),
        (lambda s: s.pop("operations"), "field required"),
    ],
)
def test_each_broken_rule_is_refused(damage, complaint):
    solution = copy.deepcopy(SOLUTION)
    damage(solution)
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(SHOP, solution)


def test_the_reserve_holds_after_the_last_trip_too():
    with pytest.raises(agvgym.RuleError, match="below the reserve"):
        far = SHOP | {"travel": [[0, 2, 2], [2, 0, 1], [2.5, 1, 0]], "jobs": [{"operations": [{"A": 1, "B": 1}]}]}
        operations = [{"job": 0, "operation": 0, "machine": "B", "start": 2}]
        agvgym.check(far, {"operations": operations, "trips": SOLUTION["trips"][:1]})


def test_a_fleet_pays_for_the_vehicles_it_uses():
    fleet = SHOP | {"problem": "fleet", "vehicles": 5, "costs": {"tardiness": 0}}
    assert agvgym.check(fleet, SOLUTION) == pytest.approx(2 / 3 * 11 + 1 / 3 * (8 + 10) / 5 * 2)
    assert agvgym.check(fleet | {"weights": [1, 2], "vehicle_cost": 3}, SOLUTION) == 11 + 12


@pytest.mark.parametrize(
    ("name", "makespan", "vehicles", "printed"), [("mousavi-1", 176, 3, 161.7544), ("mousavi-2", 727, 5, 566.2623)]
)
def test_the_default_price_gives_the_papers_table_7(name, makespan, vehicles, printed):
    fleet = agvgym.load(name)
    assert fleet.makespan_weight * makespan + fleet.vehicle_price * vehicles == pytest.approx(printed, abs=2e-4)
