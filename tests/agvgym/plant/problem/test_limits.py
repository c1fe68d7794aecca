import pytest

import agvgym
from agvgym.plant.problem import reach
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.paths import GuidePaths


def warehouse():
    return agvgym.load("warehouse").to_dict()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"nodes": [{}] * 100_001}, "nodes: 100,001 is above"),
        ({"nodes": [{}] * 100_000, "parking": ["P"] * 1001}, "nodes times places"),
        ({"orders": [{}] * 2_000_001}, "orders: 2,000,001 is above"),
        ({"vehicles": 5000}, "vehicles: 5,000 is above"),
        ({"orders": [{"release": 0, "from": "nowhere", "to": "nowhere"}]}, "unknown station 'nowhere'"),
    ],
)
def test_what_shows_at_a_glance_is_refused_before_any_work(changes, cause, monkeypatch):
    plant = warehouse()
    monkeypatch.delattr(GuidePaths, "of")
    with pytest.raises(agvgym.InputError, match=cause):
        agvgym.load(plant, **changes)


@pytest.mark.parametrize(("battery", "cause"), [({"empty": 10**5}, "too far"), ({"loaded": 10**5}, "too long")])
def test_a_hopeless_battery_is_refused_before_a_large_site_is_measured(battery, cause, monkeypatch):
    monkeypatch.setattr(reach, "_QUICKLY_MEASURED", 0)
    plant = warehouse()
    monkeypatch.delattr(Layout, "measured")
    with pytest.raises(agvgym.InputError, match=cause):
        agvgym.load(plant, battery=battery)
