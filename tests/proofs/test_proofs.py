"""No exact method claims what brute force denies. `experiments/proofs.py` runs many more of the same trials."""

import json
from pathlib import Path

import pytest

import agvgym
from agvgym_agents import solve
from agvgym_agents.solving.proving import Claim
from agvgym_agents.toolbox.mathopt import Formulation
from tests.proofs import awkward
from tests.proofs.awkward import in_another_unit
from tests.proofs.trial import trial

KINDS, EASY = set(awkward.NUMBERS), {"tied", "zero", "one decimal"}


@pytest.mark.parametrize(
    ("problem", "count"), [("cell", 96), ("fleet", 48), ("queue", 96), ("tandem", 64), ("grid", 16)]
)
def test_exact_methods_agree_with_brute_force_in_any_unit(problem, count):
    outcomes = {seed: trial(problem, seed, patient=KINDS - {"mixed"}) for seed in range(count)}
    if problem == "grid":
        for _, proven in outcomes.values():
            del proven["milp"]  # that model is too slow to count on
    unproven = {
        seed: proven for seed, (kind, proven) in outcomes.items() if kind != "mixed" and not all(proven.values())
    }
    assert unproven == {}


@pytest.mark.parametrize(("problem", "count"), [("cell", 96), ("fleet", 32)])
def test_so_they_do_with_setups_weights_and_costs(problem, count):
    outcomes = [trial(problem, seed, extras=True, patient=EASY) for seed in range(count)]
    assert all(all(proven.values()) for kind, proven in outcomes if kind in EASY)


@pytest.mark.parametrize(("problem", "count"), [("cell", 96), ("fleet", 48)])
def test_so_they_do_with_unlike_vehicles_and_energy(problem, count):
    for seed in range(count):
        kind, proven = trial(problem, seed, extras=seed % 3 == 0, patient=EASY, unlike=True)
        battery = awkward.awkward(problem, seed, seed % 3 == 0, True)[1].get("battery") or {}
        # As with the kind "mixed", numbers this far apart may go unproven. The trial still fails on a wrong claim.
        if kind in EASY and battery.get("mass_consumption") != 1e-8:
            assert proven["exact"] and proven["milp"], seed


def test_a_charge_that_ties_with_a_trip_has_the_empty_travel_that_was_played():
    assert trial("cell", 2409, extras=True, patient=KINDS)[1]["exact"]


@pytest.mark.parametrize("seed", [1_000_301, 1_000_485, 1_000_743, 1_001_087, 1_001_254])
def test_a_sliver_of_energy_is_recharged_too(seed):
    assert trial("queue", seed, patient=KINDS)[1]["exact"]


@pytest.mark.parametrize("seed", [1_002_583, 1_003_281])
def test_a_limit_of_zero_leaves_the_observation_finite(seed):
    assert trial("tandem", seed, patient=KINDS)[1]["exact"]


@pytest.mark.parametrize("case", json.loads(Path(__file__).with_name("hard_cases.json").read_text()))
def test_instances_that_mislead_a_solvers_arithmetic(case):
    for solver in case["solvers"]:
        result = solve(case["instance"], solver)
        assert result.objective == pytest.approx(case["optimum"], rel=1e-7)
        assert result.status == ("feasible" if solver == "rule" else "optimal")


@pytest.mark.parametrize("name", ["cell-10", "queue-10", "tandem-10", "grid-10"])
@pytest.mark.parametrize("bound", [1e9, float("inf")])
def test_a_claim_that_a_short_search_refutes_is_not_passed_on(name, bound, monkeypatch):
    monkeypatch.setattr(Formulation, "run", lambda *_: Claim(None, bound, True))
    result = solve(name, "milp")
    assert result.status == "feasible" and "numerically wrong" in result.note


@pytest.mark.parametrize("factor", [1e-12, 1, 1e7])
@pytest.mark.parametrize(("excess", "valid"), [(0, True), (5e-8, True), (1e-6, False)])
def test_the_tolerance_is_the_same_in_any_unit(factor, excess, valid):
    shop = in_another_unit({"problem": "cell", "jobs": [{"operations": [{"M": 3}]}] * 2}, factor)
    starts = 0, 3 * factor * (1 - excess)
    schedule = {"operations": [{"job": j, "operation": 0, "machine": "M", "start": starts[j]} for j in (0, 1)]}
    jobs = [{"duration": 1, "energy": energy * factor * (1 + excess)} for energy in (0.1, 0.2, 0.3)]
    queue = {"problem": "queue", "vehicles": 1, "battery_capacity": 0.6 * factor, "charge_time": 5, "jobs": jobs}
    assert solve(queue, "exact").objective == (3 if valid else 8)
    for instance, solution in (shop, schedule), (queue, {"vehicles": [[0, 1, 2]]}):
        if valid:
            agvgym.check(instance, solution)
        else:
            with pytest.raises(agvgym.RuleError):
                agvgym.check(instance, solution)
