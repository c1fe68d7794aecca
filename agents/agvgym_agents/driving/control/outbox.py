"""What the site is told: the progress of its orders, and alerts. Each stays in the store until the broker has it."""

import json
import logging
from collections import deque
from typing import Any

from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.vda.broker import Line
from agvgym_agents.driving.vda.fleet import Member

LOG = logging.getLogger("agvgym.drive")
_MOST_IN_FLIGHT = 500


class Outbox:
    def __init__(self, store: Store, topic: str) -> None:
        self.store, self.topic = store, topic
        self.unsent = deque(tuple(row) for row in store.run("SELECT * FROM outbox ORDER BY id"))
        self.in_flight: dict[int, int] = {}  # its rows, by the broker's numbers

    def publish(self, name: str, content: dict[str, Any]) -> None:
        letter = f"{self.topic}/{name}", json.dumps(content)
        self.unsent.append((self.store.run("INSERT INTO outbox VALUES (NULL, ?, ?)", *letter).lastrowid, *letter))

    def alert(self, member: Member | None, text: str) -> None:
        LOG.warning("%s", f"{member}: {text}" if member else text)
        self.publish("alerts", {"vehicle": member and str(member), "text": text})

    def flush(self, line: Line) -> None:
        """Only after a commit."""
        while line.receipts:
            if (row := self.in_flight.pop(line.receipts.popleft(), None)) is not None:
                self.store.run("DELETE FROM outbox WHERE id = ?", row)
        while self.unsent and len(self.in_flight) < _MOST_IN_FLIGHT:
            row, topic, payload = self.unsent.popleft()
            self.in_flight[line.send(topic, payload, qos=1)] = row
