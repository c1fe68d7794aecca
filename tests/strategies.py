"""Tiny instances with the awkward cases: zeros, fractions, ties, and limits that bind."""

from hypothesis import strategies as st

times = st.sampled_from([3, 1, 2, 5, 8, 0.1, 2.5, 0])


def lists(items, least, most=None):
    return st.lists(items, min_size=least, max_size=most or least)


@st.composite
def shops(draw, problem="cell"):
    machines = ["M1", "M2", "M3"][: draw(st.integers(2, 3))]
    operation = st.dictionaries(st.sampled_from(machines), times, min_size=1, max_size=2)
    job = st.fixed_dictionaries({"operations": lists(operation, 1, 2)}, optional={"due": st.integers(0, 20)})
    shop = {
        "problem": problem,
        "jobs": draw(lists(job, 2, 3)),
        "tardiness_cost": draw(st.sampled_from([0, 0, 0.5])),
    }
    if draw(st.integers(0, 7)) == 7:
        return shop
    places = ["L", *machines, "U"]
    travel = [[0 if a == b else draw(times) for b in places] for a in places]
    unload = draw(st.sampled_from([None, "L", "U", "M1"]))
    shop |= {
        "locations": places,
        "travel": travel,
        "load": "L",
        "unload": unload,
        "vehicles": draw(st.sampled_from([2, 1, 3])),
    }
    if draw(st.integers(0, 3)) < 3:
        shop["battery"] = {
            "capacity": 6 * max(map(max, travel)) + 1,
            "reserve": 1,
            "consumption": 2,
            "charge_rate": draw(st.sampled_from([3, 1, 7])),
            "piles": draw(st.sampled_from([1, 2, None])),
            "charger": draw(st.sampled_from(places)),
        }
    return shop


TINY = {"cell": shops(), "fleet": shops("fleet")}
