import re

import pytest

import agvgym
from agvgym_agents import solve
from tests.helpers import optima


def test_enumeration_and_search_agree_with_the_references():
    for name, optimum in optima("tandem").items():
        if name.startswith("tandem"):
            enumerated = solve(name, "enumeration")
            assert (enumerated.status, enumerated.objective) == ("optimal", pytest.approx(optimum))
            assert solve(name, "search", iterations=500_000).objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("key", "value", "blamed", "relaxed"),
    [
        ("available_time", 50, "available_time would have to rise", lambda x: x),
        ("balance", [0, 0.1], "upper balance limit would have to rise", lambda x: [0, x]),
        ("balance", [0.9, 1], "lower balance limit would have to fall", lambda x: [x, 1]),
    ],
)
def test_the_blamed_limit_has_to_give_just_as_much_as_is_said(key, value, blamed, relaxed):
    result = solve(agvgym.load("tandem-10", **{key: value}), "exact")
    assert result.status == "infeasible"
    before, needed = map(float, re.search(rf"{blamed} from ([\d.]+) to ([\d.]+)", result.note).groups())
    assert solve(agvgym.load("tandem-10", **{key: relaxed(needed)}), "exact").status == "optimal"
    assert (
        solve(agvgym.load("tandem-10", **{key: relaxed(needed + 0.01 * (before - needed))}), "exact").status
        == "infeasible"
    )
