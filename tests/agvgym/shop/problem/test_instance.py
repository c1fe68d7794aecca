import networkx as nx
import pytest

import agvgym
from tests.agvgym.shop.problem.test_check import SHOP


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"jobs": [{"operations": [{"Z": 1}]}]}, r"jobs\[0\].operations\[0\]: unknown machine 'Z'"),
        ({"jobs": [{"operations": [{"A": -1}]}]}, r"operations\[0\].A: .* greater than or equal to 0, not -1"),
        ({"jobs": [{"operations": [{"A": True}]}]}, "valid number"),
        ({"jobs": []}, "at least 1"),
        ({"vehicle": 2}, "did you mean 'vehicles'"),
        ({"vehicles": 0}, "at least one"),
        ({"travel": [[0, 1], [1, 0]]}, "2 rows for 3 locations"),
        ({"travel": None}, "no `travel`"),
        ({"unload": "X"}, "unload: unknown location 'X'"),
        ({"locations": ["L", "A", "A"]}, "listed twice"),
        ({"battery": SHOP["battery"] | {"capacity": 4}}, r"jobs\[0\]: no battery can make the trip from L to A"),
        ({"battery": SHOP["battery"] | {"reserve": 6}}, "above the capacity"),
        ({"problem": "sell"}, "did you mean 'cell'"),
    ],
)
def test_bad_data_is_refused_with_its_place(change, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        agvgym.load(SHOP | change)


def test_the_generator_follows_its_settings():
    shop = agvgym.generate("cell", 1, jobs=12, vehicles="3..3", transport=1, battery=1)
    assert (len(shop.jobs), shop.vehicles) == (12, 3) and shop.battery


def test_travel_times_follow_one_way_guide_paths():
    paths = nx.DiGraph()
    paths.add_weighted_edges_from([("L", "corner", 1), ("corner", "A", 2), ("A", "L", 4)], weight="time")
    assert agvgym.travel_matrix(paths, ["L", "A"]) == [[0, 3], [4, 0]]
    paths.remove_edge("A", "L")
    with pytest.raises(agvgym.InputError, match="from 'A' to 'L'"):
        agvgym.travel_matrix(paths, ["L", "A"])
