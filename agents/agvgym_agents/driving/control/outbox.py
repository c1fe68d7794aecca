"""What the site is told: the progress of its orders, and alerts. Each stays in the store until the broker has it."""

import json
import logging
from collections.abc import Iterable
from typing import Any

from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.vda.broker import Line
from agvgym_agents.driving.vda.fleet import Member

LOG = logging.getLogger("agvgym.drive")
_MOST_REMEMBERED = 10_000


class Outbox:
    def __init__(self, store: Store, topic: str) -> None:
        self.store, self.topic = store, topic
        self.unsent = [tuple(row) for row in store.run("SELECT * FROM outbox ORDER BY id")]
        self.in_flight: dict[int, int] = {}  # its rows, by the broker's numbers
        self._warned: set[tuple[Member, str]] = set()

    def publish(self, name: str, content: dict[str, Any]) -> None:
        letter = f"{self.topic}/{name}", json.dumps(content)
        self.unsent.append((self.store.run("INSERT INTO outbox VALUES (NULL, ?, ?)", *letter).lastrowid, *letter))

    def alert(self, member: Member | None, text: str) -> None:
        LOG.warning("%s", f"{member}: {text}" if member else text)
        self.publish("alerts", {"vehicle": member and str(member), "text": text})

    def warn(self, member: Member, texts: Iterable[str]) -> None:
        """Alerts that are not given again."""
        if len(self._warned) > _MOST_REMEMBERED:
            self._warned.clear()
        for text in texts:
            if (member, text) not in self._warned:
                self._warned.add((member, text))
                self.alert(member, text)

    def flush(self, line: Line) -> None:
        """Only after a commit."""
        for row, topic, payload in self.unsent:
            self.in_flight[line.send(topic, payload, qos=1)] = row
        self.unsent.clear()

    def forget(self, number: int) -> None:
        if number in self.in_flight:
            self.store.run("DELETE FROM outbox WHERE id = ?", self.in_flight.pop(number))
