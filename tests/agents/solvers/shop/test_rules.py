import pytest

from agvgym_agents import solve


@pytest.mark.parametrize(("rule", "first"), [("spt", 1), ("mwkr", 2), ("edd", 0), ("ect", 1)])
def test_each_rule_starts_with_its_own_favourite(rule, first):
    jobs = [
        {"operations": [{"A": 5}], "due": 1},
        {"operations": [{"A": 1}], "due": 9},
        {"operations": [{"A": 3}, {"B": 9}]},
    ]
    steps = solve({"problem": "cell", "jobs": jobs}, rule).solution["operations"]
    assert min(steps, key=lambda step: step["start"])["job"] == first
