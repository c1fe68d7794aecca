import pytest

import agvgym

QUEUE = {
    "problem": "queue",
    "vehicles": 2,
    "battery_capacity": 10,
    "charge_time": 60,
    "jobs": [{"duration": 12, "energy": 6}, {"duration": [9, 11], "energy": [4.5, 5]}, {"duration": 20, "energy": 7}],
}
BY_RATE = QUEUE | {"charge_time": None, "charge_rate": 0.1}


def test_recharges_take_their_time():
    assert agvgym.check(QUEUE, {"vehicles": [[0, "charge", 1], [2]]}) == 81
    assert agvgym.check(BY_RATE, {"vehicles": [[0, "charge", 1], [2]]}) == 81
    assert agvgym.check(BY_RATE, {"vehicles": [[0, {"charge": 0.5}, 1], [2]]}) == 26


def test_a_battery_can_be_emptied_exactly():
    jobs = [{"duration": 1, "energy": energy} for energy in (0.1, 0.2, 0.3)]
    assert agvgym.check(QUEUE | {"battery_capacity": 0.6, "jobs": jobs}, {"vehicles": [[0, 1, 2], []]}) == 3


@pytest.mark.parametrize(
    ("instance", "vehicles", "complaint"),
    [
        (QUEUE, [[0, 1], [2]], "lacks 0.5 of the energy for job 1"),
        (QUEUE, [[0], [2]], "job 1 is run 0 times"),
        (QUEUE, [[0, "charge", 1], [2, "charge", 1]], "run 2 times"),
        (QUEUE, [[0, "charge", 1], [2, -1]], "job -1 does not exist"),
        (QUEUE, [[0], [1], [2]], "only 2 exist"),
        (QUEUE, [[0, {"charge": 1}, 1], [2]], "needs an instance with a charge_rate"),
        (BY_RATE, [[0, {"charge": 7}, 1], [2]], "above the battery's capacity"),
        (BY_RATE, [[0, {"charge": 0.4}, 1], [2]], "lacks 0.1"),
    ],
)
def test_each_broken_rule_is_refused(instance, vehicles, complaint):
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(instance, {"vehicles": vehicles})


@pytest.mark.parametrize(
    ("change", "complaint"),
    [({"battery_capacity": 6.5}, "job 2 needs"), ({"vehicles": 3}, "2 values for 3"), ({"charge_rate": 1}, "either")],
)
def test_bad_data_is_refused(change, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        agvgym.load(QUEUE | change)


def test_the_asp_bc_format(tmp_path):
    text = "N_MACHINES:2\tN_JOBS:3\tCHARGING_TIME:60\tINITIAL_CHARGE:10\nD:[\n12 12\n9 11\n20 20\n]\nw:[\n6 6\n4.5 5\n7 7\n]"
    (tmp_path / "a.txt").write_text(text)
    assert agvgym.load(tmp_path / "a.txt") == agvgym.load(QUEUE, name="a")
    (tmp_path / "a.txt").write_text(text.replace("9 11\n", ""))
    with pytest.raises(agvgym.InputError, match="line 5: the block D has 2 rows"):
        agvgym.load(tmp_path / "a.txt")
