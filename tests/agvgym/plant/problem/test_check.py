import copy

import pytest

import agvgym
from tests.agvgym.plant.layouts import HISTORY, PLANT, both_ways


def changed(path, value):
    history = target = copy.deepcopy(HISTORY)
    for key in path[:-1]:
        target = target[key]
    target[path[-1]] = value
    return history


def test_a_history_worked_out_by_hand():
    metrics = agvgym.measure(PLANT, HISTORY)
    assert (metrics["objective"], metrics["tardiness"], metrics["empty"], metrics["loaded"]) == (41, 2, 13, 9)
    assert metrics["lowest_level"] == pytest.approx(1 - 13 * 0.005 - 39 * 0.01)
    assert agvgym.check(PLANT | {"objective": "tardiness"}, HISTORY) == 2


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        (("routes", 1), [["P", 0, None]], "does not start on Q"),
        (("routes", 0, 2, 0), "Q", "from A to Q, where there is no edge"),
        (("routes", 0, 2, 0), "Z", r"routes\[0\]\[2\]: the node 'Z' does not exist"),
        (("routes", 0, 1, 1), 2.5, "reaches A at 2.5"),
        (("routes", 0, 6, 1), 60, "reaches P at 60"),
        (("routes", 0, 6, 2), 70, "must be null"),
        (("routes", 0, 3, 2), None, "expected numbers"),
        (("routes", 1), [["Q", 0, 21], ["B", 23, 23], ["Q", 25, None]], "vehicles 0 and 1 both hold B at 21"),
        (("routes", 1), [["Q", 0, 10], ["B", 12, 12], ["Q", 14, None]], "both hold B at 13"),
        (("orders", 0, "pickup"), 4, "does not stand at IN until 14"),
        (("orders", 0, "drop"), 10, "before it is done"),
        (("orders", 0, "vehicle"), 1, "does not stand at IN"),
        (("orders",), [], "served 0 times"),
    ],
)
def test_each_broken_rule_is_refused(path, value, complaint):
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(PLANT, changed(path, value))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"orders": [{"release": 4, "from": "IN", "to": "OUT"}]}, "before its release"),
        ({"stops": [{"vehicle": 0, "start": 5, "end": 14}]}, "sets off at 13"),
        ({"stops": [{"vehicle": 0, "start": 20, "end": 23}]}, "begins a handling at 22"),
    ],
)
def test_releases_and_stops_hold(change, complaint):
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(PLANT | change, HISTORY)
    assert agvgym.check(PLANT | {"stops": [{"vehicle": 0, "start": 4, "end": 13}]}, HISTORY) == 41


@pytest.mark.parametrize(
    ("battery", "valid"), [({}, True), ({"docking": 1.5}, False), ({"slow_above": 0.5, "slow_charge": 1}, False)]
)
def test_a_second_trip_needs_the_charge_between(battery, valid):
    first = HISTORY["routes"][0]
    again = [[node, arrival + 54, departure and departure + 54] for node, arrival, departure in first[1:]]
    second = {"order": 1, "vehicle": 0, "pickup": 57, "drop": 76}
    history = {
        "routes": [[*first[:-1], ["P", 53, 55], *again], [["Q", 0, None]]],
        "orders": [*HISTORY["orders"], second],
    }
    plant = PLANT | {"orders": PLANT["orders"] * 2, "battery": PLANT["battery"] | {"reserve": 0.2} | battery}
    if valid:
        assert agvgym.measure(plant, history)["lowest_level"] == pytest.approx(1 - 2 * 0.455 + 0.2)
    else:
        with pytest.raises(agvgym.RuleError, match="below the reserve"):
            agvgym.check(plant, history)


def test_without_traffic_only_a_charger_holds_one():
    crossing = changed(("routes", 1), [["Q", 0, 17], ["B", 19, 19], ["Q", 21, None]])
    assert agvgym.check(PLANT | {"traffic": False}, crossing) == 41
    sharing = changed(("routes", 1), [["Q", 0, 0], ["B", 2, 2], ["A", 8, 8], ["P", 10, None]])
    with pytest.raises(agvgym.RuleError, match="both hold P"):
        agvgym.check(PLANT | {"traffic": False}, sharing)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"edges": both_ways("AB", "AP", "BQ")}, "node 'C' of the station 'OUT' cannot be reached"),
        ({"edges": [*both_ways("AB", "AP", "BQ"), {"from": "B", "to": "C"}]}, "node 'C' .* has no way back"),
        ({"parking": ["P", "B"]}, "parking at 'B' cuts the paths"),
        ({"edges": both_ways("AB", "BC", "AP", "PQ")}, "parking at 'P' cuts the paths.*'Q'"),
        ({"parking": ["P", "C"]}, "node 'C' .* is also parking"),
        ({"battery": PLANT["battery"] | {"capacity": 0.5}}, "node 'A'.*node 'C'.*too long for the battery"),
        ({"vehicles": 3}, "2 place.s. for 3 vehicles"),
        ({"chargers": ["R"]}, "chargers: unknown node 'R'"),
        ({"orders": [{"release": 0, "from": "IN", "to": "OUTT"}]}, r"orders\[0\]: .*did you mean 'OUT'"),
    ],
)
def test_a_layout_that_cannot_work_names_the_node(change, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        agvgym.load(PLANT | change)
