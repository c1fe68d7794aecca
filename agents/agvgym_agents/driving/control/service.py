"""Keeping a master control running: alone with its fleet, and through a lost broker or a full disk."""

import json
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import Any
from uuid import uuid4

from agvgym.errors import InputError
from agvgym_agents.driving.control.master import Master
from agvgym_agents.driving.control.outbox import LOG
from agvgym_agents.driving.vda.broker import Access, Line
from agvgym_agents.driving.vda.fleet import Fleet

_MASTERS = "agvgym/masters"
_FOR_AN_ANSWER, _RETRY = 0.7, 2.0  # seconds


class Service:
    def __init__(self, make: Callable[[], Master], access: Access) -> None:
        self.make, self.access, self.master = make, access, make()

    def run(self, goes_on: Callable[[], bool]) -> None:
        with _Presence(self.access, self.master.fleet) as presence:
            presence.refuse_rivals()
            while True:
                try:
                    return self._drive(goes_on)
                except sqlite3.OperationalError as error:
                    self._wait_for_room(presence, error, goes_on)

    def _drive(self, goes_on: Callable[[], bool]) -> None:
        master, news = self.master, Event()
        with Line(self.access, f"{master.fleet.topic}-drive", master.subscriptions, news, lasting=True) as line:
            while goes_on() and not master.is_over:
                news.wait(master.leisure)
                news.clear()
                if line.is_taken_over:
                    raise InputError("another `drive` has taken over this one's connection to the broker")
                master.turn(line)
            master.finish()

    def _wait_for_room(self, line: Line, error: Exception, goes_on: Callable[[], bool]) -> None:
        """Nothing was sent that is not stored. So vehicles end their bases, as after a crash."""
        store = self.master.store
        store.rollback()
        text = f"{store.path.name} cannot be written ({error}); no new work until the disk has room"
        LOG.error("%s", text)
        line.send(f"{self.master.fleet.topic}/alerts", json.dumps({"vehicle": None, "text": text}), qos=1)
        while not store.has_room():
            if not goes_on():
                raise InputError(f"{store.path}: {error}; make room, and start `drive` again")
            time.sleep(_RETRY)
        self.master = self.make()
        self.master.outbox.alert(None, "the disk has room again")


class _Presence(Line):
    """It asks whether a running `drive` has the same topic or any of the same vehicles, and answers likewise."""

    def __init__(self, access: Access, fleet: Fleet) -> None:
        topics = dict.fromkeys([_MASTERS, f"{fleet.topic}/masters"], 0)
        super().__init__(access, f"agvgym-{uuid4().hex[:16]}", topics, Event())
        self._has_rival = Event()
        self.claims = [f"{fleet.topic}/orders", *(member.topic("order") for member in fleet.vehicles)]

    def _on_message(self, _: Any, __: Any, message: Any) -> None:
        with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
            said = json.loads(message.payload)
            if said.get("to") == self.name:
                self._has_rival.set()
            elif said.get("from") != self.name and set(said.get("claims", ())) & set(self.claims):
                self.send(message.topic, json.dumps({"to": said["from"]}))

    def refuse_rivals(self) -> None:
        for topic in self.topics:
            self.send(topic, json.dumps({"from": self.name, "claims": self.claims}))
        if self._has_rival.wait(_FOR_AN_ANSWER):
            raise InputError(
                "another `drive` on this broker has the same vehicles or the same topic; stop that one first"
            )
