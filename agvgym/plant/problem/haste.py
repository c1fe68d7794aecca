"""Whether a vehicle got anywhere sooner than braking, starting and turning allow.

A history may show those losses a little away from where they arise: braking as a part of the stand that follows it,
for one. So they are judged in sum, from each handling to the next, and between any two places on the way.
"""

from collections.abc import Iterator

import numpy as np

from agvgym.core.data.checking import each
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.lines import angles
from agvgym.plant.problem.parts import STRAYING
from agvgym.plant.problem.stretches import Stretches, stretches
from agvgym.plant.problem.timeline import Timeline

_PAID = 0.8  # the share of the losses that must show. Cutting corners and turning while braking save the rest
_SLACK = 0.05  # of the time to reach the top speed, for edges that are shorter than the way to brake
_GLANCE = 1.0  # metres. A corner must show over this distance too, or it is only a flaw of the drawing
_STRAIGHT, _REVERSAL, _ALIGNED = np.radians([1, 179.5, 20])


def too_hasty(timeline: Timeline, size: float) -> Iterator[str]:
    plant, route, visits = timeline.plant, timeline.route, timeline.visits
    inertia, turning = 1 / (plant.vehicle.acceleration or np.inf), np.radians(plant.vehicle.turning or np.inf)
    if not (inertia or np.isfinite(turning)) or len(route) < 2:
        return
    needs = np.append(0, _least_times(timeline, inertia, turning, size).cumsum())  # to each visit

    legs, begins = np.diff(needs[visits], prepend=0), np.append(route.departures[0], timeline.ends)[:-1]
    yield from each(
        (legs > 0) & exceeds(begins + legs, timeline.starts + _SLACK * plant.speed * inertia, 100 * size),
        lambda i: (
            f"begins a handling on {timeline.name(visits[i])} at {timeline.starts[i]:.10g}, and with braking, starting "
            f"and turning it cannot before {begins[i] + legs[i]:.10g}"
        ),
    )
    spare = (route.departures - timeline.handling.cumsum() - needs)[:-1]
    ahead = np.maximum.accumulate(spare) - spare
    yield from each(
        exceeds(ahead, 2 * plant.speed * inertia + 2 * np.pi / turning, 100 * size),
        lambda i: (
            f"leaves {timeline.name(i)} at {route.departures[i]:.10g}, which is {ahead[i]:.3g} sooner than braking, "
            "starting and turning allow"
        ),
    )


def _least_times(timeline: Timeline, inertia: float, turning: float, size: float) -> np.ndarray:
    """By drive. *Joints* are the ends of the stretches."""
    paths, route = timeline.plant.paths, timeline.route
    way = stretches(paths, route, timeline.edges)
    lengths = way.parts * paths.lengths[way.edges]
    cruises = way.parts * np.where(
        timeline.is_loaded[way.drives], paths.loaded_times[way.edges], paths.times[way.edges]
    )
    limits, bends = lengths / cruises.clip(1e-300), np.pad(angles(way.headings[:-1], way.headings[1:]), 1)
    joint_of = np.searchsorted(way.drives, np.arange(len(route)))  # by visit

    speeds = np.minimum(np.append(0, limits), np.append(limits, 0)) * (bends < _REVERSAL)
    speeds[joint_of[exceeds(route.departures, route.arrivals, 100 * size)]] = speeds[joint_of[timeline.visits]] = 0
    losses = np.zeros(len(lengths))
    if inertia:
        reach, squares = np.append(0, lengths.cumsum()) * 2 / inertia, speeds**2
        forward = reach + np.minimum.accumulate(squares - reach)
        speeds = np.sqrt(np.minimum(forward, np.minimum.accumulate((squares + reach)[::-1])[::-1] - reach).clip(0))
        entries, exits = speeds[:-1], speeds[1:]
        peaks = np.minimum(limits, np.sqrt((entries**2 + exits**2) / 2 + lengths / inertia))
        steady = lengths - (peaks**2 - (entries**2 + exits**2) / 2) * inertia
        losses = ((2 * peaks - entries - exits) * inertia + steady / peaks.clip(1e-9) - cruises).clip(0)

    corners = np.flatnonzero((bends > _STRAIGHT) & np.isfinite(turning))
    turns = _turns(way, corners)
    rounding = turns / turning - 2 * STRAYING / np.tan(turns.clip(1e-9) / 4) / speeds[corners].clip(1e-9)
    spinning = (turns - _ALIGNED) / turning * np.isin(corners, joint_of[timeline.visits])
    losses[corners] += np.maximum(rounding, spinning).clip(0)
    return np.bincount(way.drives, cruises + _PAID * losses, len(route) - 1)


def _turns(way: Stretches, joints: np.ndarray) -> np.ndarray:
    """The least angle between the lines before and after each."""
    spans = way.headings * abs(way.destinations - way.origins)
    reach, track = np.append(0, abs(spans).cumsum()), np.append(0, spans.cumsum())
    befores = way.headings[joints - 1], track[joints] - np.interp(reach[joints] - _GLANCE, reach, track)
    afters = way.headings[joints], np.interp(reach[joints] + _GLANCE, reach, track) - track[joints]
    return np.min([angles(before**2, after**2) / 2 for before in befores for after in afters], axis=0)
