"""The master control's plans and commands, to and from the store."""

from typing import Any

import numpy as np

from agvgym.errors import InputError
from agvgym_agents.driving.control.clock import Clock
from agvgym_agents.driving.control.commands import Command
from agvgym_agents.driving.control.link import Link
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.live.durable import DurableDispatcher


class Memory:
    def __init__(self, store: Store, dispatcher: DurableDispatcher, links: list[Link]) -> None:
        self.store, self.dispatcher, self.links = store, dispatcher, links
        self._written: dict[str, Any] = {}

    def recover(self) -> bool:
        """False if there are no plans that fit this site and this version."""
        store, vehicles = self.store, [str(link.member) for link in self.links]
        if store.recall("vehicles") not in (None, vehicles):
            raise InputError(f"{store.path}: it is of a run with other vehicles; give another --output")
        if fits := store.recall("fingerprint") in (fingerprints := self.dispatcher.fingerprints):
            progress, (then, *_) = np.array(store.recall("progress")), store.recall("clock")
            self.dispatcher.restore(store.recall("snapshot"), progress, then)
            for link in self.links:
                command, link.is_held, link.is_placeless = store.recall(f"vehicle {link.number}")
                link.command = command and Command.of(command)
        store.note("vehicles", vehicles)
        store.note("fingerprint", fingerprints[0])
        return fits

    def commit(self, clock: Clock) -> None:
        store = self.store
        if self._is_new("snapshot", self.dispatcher.revision):
            store.note("snapshot", self.dispatcher.snapshot())
        for link in self.links:
            if self._is_new(key := f"vehicle {link.number}", (link.command, link.is_held, link.is_placeless)):
                store.note(key, [link.command and vars(link.command), link.is_held, link.is_placeless])
        store.note("progress", self.dispatcher.progress.tolist())
        store.note("clock", clock.reading())
        store.commit()

    def _is_new(self, key: str, value: Any) -> bool:
        before, self._written[key] = self._written.get(key), value
        return before != value
