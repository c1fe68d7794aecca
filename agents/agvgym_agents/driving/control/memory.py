"""What each vehicle has done and been told, to and from the store. Plans are not kept: they are made anew."""

from agvgym import migrations
from agvgym.errors import InputError
from agvgym.formats.reading import naming
from agvgym_agents.driving.control.clock import Clock
from agvgym_agents.driving.control.commands import Command
from agvgym_agents.driving.control.desk import Desk
from agvgym_agents.driving.control.link import Link
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.live.durable import DurableDispatcher
from agvgym_agents.driving.live.routes import Step


class Memory:
    def __init__(self, store: Store, dispatcher: DurableDispatcher, links: list[Link]) -> None:
        self.store, self.dispatcher, self.links, self._written = store, dispatcher, links, dict[int, object]()
        vehicles = [str(link.member) for link in links]
        if store.recall("vehicles") not in (None, vehicles):
            raise InputError(f"{store.path}: it is of a run with other vehicles; give another --output")
        store.note("vehicles", vehicles)

    def recover(self, desk: Desk, now: float) -> None:
        """Take the vehicles over where an earlier run left them, if there was one."""
        if self.store.recall("clock") is None:
            return
        loads, ways = desk.loads(), [self._way(link, desk) for link in self.links]
        with naming(self.store.path):
            renumbered = self.dispatcher.resume(ways, loads, now)
        for link, way in zip(self.links, renumbered):
            link.command = link.command and link.command.renumbered(way, len(way) - 1)
        desk.reassign({step.order for way in ways for step in way[1:]}, now)

    def _way(self, link: Link, desk: Desk) -> list[Step]:
        """Where it was last reported, and what it was told to do from there."""
        visits = self.store.run("SELECT node FROM visits WHERE vehicle = ? ORDER BY rowid DESC LIMIT 2", link.number)
        trail = [row[0] for row in visits] or [self.dispatcher.here(link.number).node]
        stored = migrations.driven_vehicle(self.store.recall(f"vehicle {link.number}"), trail)
        link.is_held, link.is_placeless, here = stored["is_held"], stored["is_placeless"], Step.of(stored["here"])
        link.command = stored["command"] and Command.of(stored["command"])
        way = [here, *(link.command.after(here) if link.command else ())]
        if way[1:] and way[-1].order and not desk.awaits(way[-1].order, way[-1].action == "pick"):
            way.pop()
        rest = (
            link.state and not link.is_busy and link.places.resting_place(link.state.last_node_id, link.state.position)
        )
        if rest and all(step.node != rest for step in way):  # it was moved while nobody watched
            link.command, way = None, [Step(0, rest, 0.0, True)]
        return way

    def commit(self, clock: Clock) -> None:
        for link in self.links:
            facts = {
                "here": self.dispatcher.here(link.number),
                "is_held": link.is_held,
                "is_placeless": link.is_placeless,
            }
            if self._written.get(link.number) != (facts, link.command):
                self._written[link.number] = facts, link.command
                self.store.note(f"vehicle {link.number}", facts | {"command": link.command and vars(link.command)})
        self.store.note("clock", clock.reading())
        self.store.commit()
