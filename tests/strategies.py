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
        "costs": {"tardiness": draw(st.sampled_from([0, 0, 0.5]))},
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
    if draw(st.booleans()):
        shop["machine_free"] = {"M1": draw(times)}
        shop["jobs"][0] |= {"release": draw(times), "location": draw(st.sampled_from(places))}
        if unload == "U":
            shop["jobs"][1] |= {"operations": [], "location": "M2"}
        battery = shop.get("battery")
        levels = st.sampled_from([battery["capacity"], 2 * max(map(max, travel))] if battery else [None])
        state = st.fixed_dictionaries({"location": st.sampled_from(places), "free": times, "level": levels})
        shop["vehicle_states"] = draw(lists(state, shop["vehicles"]))
        shop["pile_free"] = [9] if battery and battery["piles"] else []
    return shop


@st.composite
def queues(draw):
    vehicles = draw(st.integers(1, 3))
    energies = st.sampled_from([0.3, 0.1, 0.2, 0.6, 0])
    unequal = st.tuples(energies, *[energies | st.just(0.7)] * (vehicles - 1))
    job = st.fixed_dictionaries({"duration": times | lists(times, vehicles), "energy": energies | unequal})
    charging = draw(
        st.sampled_from([{"charge_time": 7}, {"charge_time": 0.5}, {"charge_time": 0}, {"charge_rate": 0.03}])
    )
    return {
        "problem": "queue",
        "vehicles": vehicles,
        "battery_capacity": 0.6,
        "jobs": draw(lists(job, 1, 6)),
    } | charging


@st.composite
def grids(draw):
    start, end, first, second = draw(st.permutations([(x, y) for x in range(3) for y in range(2)]))[:4]
    operation = st.tuples(st.sampled_from("AB"), st.sampled_from([1, 2, 0]))
    return {
        "problem": "grid", "width": 3, "height": 3, "start": start, "end": end,
        "machines": {"A": first, "B": draw(st.sampled_from([second, second, start, end]))},
        "parts": draw(lists(lists(operation, 0, 2), 1, 3)), "vehicles": draw(st.sampled_from([2, 1, 3])),
        "battery_period": draw(st.sampled_from([3, 1, 4])),
        "makespan_cost": draw(st.sampled_from([100, 20])), "swap_cost": draw(st.sampled_from([80, 2.5, 0])),
    }  # fmt: skip


@st.composite
def tandems(draw):
    stations = draw(st.integers(4, 6))
    kind = st.fixed_dictionaries(
        {"capacity": st.just(1), "performance": st.sampled_from([1, 1.8, 0.5]), "penalty": times}
    )
    return {
        "problem": "tandem", "flow": draw(lists(lists(times, stations), stations)),
        "loops": draw(st.sampled_from([2, stations // 2, 1])), "handling_times": draw(lists(times, stations)),
        "available_time": draw(st.sampled_from([1000, 200])), "vehicle_types": draw(lists(kind, 1, 2)),
        "balance": draw(st.sampled_from([(0, 1), (0.2, 0.6), (0.4, 0.5)])),
    }  # fmt: skip


TINY = {"cell": shops(), "fleet": shops("fleet"), "queue": queues(), "grid": grids(), "tandem": tandems()}
