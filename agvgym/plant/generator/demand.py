"""Random orders, in batches with daily peaks."""

import math
from random import Random
from typing import Any

from agvgym.errors import refuse_beyond
from agvgym.formats.tables.order_log import MOST_ORDERS
from agvgym.plant.generator.sites import Flow
from agvgym.plant.problem.parts import DAY, HOUR


def in_batches(random: Random, flows: list[Flow], rate: float, start: float, hours: float) -> list[dict[str, Any]]:
    """`rate` is in orders a second over a whole day, which has a peak in the morning and one in the afternoon."""
    refuse_beyond(MOST_ORDERS, orders=int(rate * hours * HOUR))
    peaks, contrast = (random.uniform(7, 11), random.uniform(14, 18)), random.uniform(0.5, 2)

    def busyness(time: float) -> float:
        return 1 + contrast * sum(math.exp(-(((time % DAY / HOUR - peak) / 2) ** 2)) for peak in peaks)

    most, mean = 1 + 1.5 * contrast, sum(busyness(hour * HOUR) for hour in range(24)) / 24
    batches = [rate * flow.share / sum(each.share for each in flows) / flow.batch for flow in flows]
    orders, time = list[dict[str, Any]](), start
    while time < start + hours * HOUR:
        if not orders or random.random() * most < busyness(time):
            orders += _batch(random, random.choices(flows, batches)[0], time)
        time += random.expovariate(sum(batches) * most / mean)
    return sorted(orders, key=lambda order: order["release"])


def _batch(random: Random, flow: Flow, time: float) -> list[dict[str, Any]]:
    size = max(round(flow.batch * random.uniform(0.3, 1.7)), 1)
    origins, destinations = (
        random.choices(names, k=1 if is_shared else size // 3 + 1)
        for names, is_shared in ((flow.origins, flow.shares_origin), (flow.destinations, not flow.shares_origin))
    )
    return [
        {"release": round(time + number * flow.gap), "from": random.choice(origins), "to": random.choice(destinations)}
        for number in range(size)
    ]
