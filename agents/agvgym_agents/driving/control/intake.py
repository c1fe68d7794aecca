"""Messages with orders, between the broker and the store. The broker keeps each until it is safe in the store."""

from collections import deque
from typing import Any

from agvgym_agents.driving.control.outbox import Outbox
from agvgym_agents.driving.vda.broker import Line

_AT_ONCE = 300  # so that vehicles are answered during a burst
_USUAL_QUEUE = 1000  # mosquitto's `max_queued_messages`
_BACKLOG_TIME = 3.0  # seconds after connecting, in which what the broker has kept arrives
_ADVICE = "; send them again, or ask for each with `query`"


class Intake:
    def __init__(self, outbox: Outbox) -> None:
        self.outbox, self.waiting, self._taken = outbox, deque[Any](), list[Any]()
        self._kept, self._backlog_ends = 0, 0.0

    def connect(self, line: Line, now: float, has_run: bool) -> None:
        """What was not acknowledged before comes again."""
        self._kept, self._backlog_ends = 0, now + _BACKLOG_TIME * line.was_remembered
        if line.was_remembered:
            self.waiting.clear()
        elif has_run:
            self.outbox.alert(
                None, f"the broker kept no session, so orders sent while drive was away are lost{_ADVICE}"
            )

    def put(self, message: Any, now: float) -> None:
        self.waiting.append(message)
        self._kept += now < self._backlog_ends
        if self._kept == _USUAL_QUEUE:
            self._backlog_ends, self._kept = 0.0, 0
            cause = f"{_USUAL_QUEUE} orders or more waited at the broker, whose max_queued_messages is often no more"
            self.outbox.alert(None, f"{cause}, so later ones may be lost{_ADVICE}")

    def take(self) -> list[bytes]:
        self._taken = [self.waiting.popleft() for _ in range(min(len(self.waiting), _AT_ONCE))]
        return [message.payload for message in self._taken]

    def acknowledge(self, line: Line) -> None:
        """Only after a commit."""
        while self._taken:
            line.acknowledge(self._taken.pop(0))
