"""What the operator should know of a vehicle that is not out of service."""

import math
from collections.abc import Iterator

from agvgym_agents.driving.control.link import Link

_OVERDUE = 30.0  # seconds, beside half the time that a step should take
_FORGOTTEN = 30.0  # seconds after which a concern that has passed is news again


class Watch:
    def __init__(self, link: Link) -> None:
        self.link, self._seen = link, dict[str, float]()
        self._present: set[str] = set()
        self._awaited, self._deadline = -1, math.inf

    def news(self, now: float, others: list[str]) -> list[str]:
        """The concerns that have come up, of its own and of those others."""
        present = dict.fromkeys([*self._concerns(now), *others], now)
        self._seen = {
            text: then for text, then in self._seen.items() if then > now - _FORGOTTEN or text in self._present
        }
        found = [text for text in present if text not in self._seen]
        self._seen |= dict.fromkeys(self._present, now) | present
        self._present = set(present)
        return found

    def _concerns(self, now: float) -> Iterator[str]:
        link, state = self.link, self.link.state
        yield from (f"by its factsheet, {doubt.text}" for doubt in link.doubts if not doubt.is_grave)
        if not state:
            return
        cause = link.situation.cause
        yield from (
            f"it warns of {each} ({each.error_level})"
            for each in state.errors
            if not cause.endswith(str(each)) or link.situation.takes_orders
        )
        if (position := state.position) and position.is_known and position.map_id not in link.places.known_maps:
            yield f"it is on the map {position.map_id!r}, which the site does not have; see `map` in the fleet file"
        if link.command and state.statuses.get(link.command.action_id) == "RETRIABLE":
            yield "its action has failed, and waits for somebody to retry or skip it"
        step = None if link.fault else link.dispatcher.next_step(link.number)
        if not step or step.action == "charge":
            self._awaited = -1
        elif step.number != self._awaited:
            self._awaited, self._deadline = step.number, now + _OVERDUE + 1.5 * max(step.time - now, 0)
        elif now > self._deadline:
            is_blocked = state.is_blocked or state.emergency == "AUTOACK"
            yield (
                f"it is overdue {f'with its {step.action} ' * bool(step.action)}at {step.node}"
                + ", and something is in its way" * is_blocked
            )
