"""What the master control says to one vehicle.

Nothing relies on a message arriving. It compares the latest state with what should be, and says again what is missing.
"""

import math
from collections.abc import Iterator
from uuid import uuid4

from agvgym_agents.driving.control.commands import HORIZON, Command
from agvgym_agents.driving.control.link import Link
from agvgym_agents.driving.control.wording import Wording
from agvgym_agents.driving.vda.fleet import Action, Fleet
from agvgym_agents.driving.vda.messages import Letter, Sender, State
from agvgym_agents.driving.vda.permits import Conduct

_MOST_INSTANT_ACTIONS = 20  # in a state of 3.0, where they stay until they are cleared
_NEARLY_FULL = 95  # percent
_RARELY = 5  # times the patience


class Speaker:
    def __init__(self, link: Link, fleet: Fleet) -> None:
        self.link, self.fleet, self.timing, self.sender = link, fleet, link.timing, Sender(link.member)
        self._said: dict[str, float] = {}  # when each kind of message was last sent
        self._unplugging = math.inf  # since when
        self._met = math.inf  # when its first state came

    @property
    def concerns(self) -> list[str]:
        return [f"it still charges after {self.fleet.actions.unplug.type}"] * self._stays_plugged

    def greet(self) -> Iterator[Letter]:
        for name in "stateRequest", "factsheetRequest":
            yield from self._ask(name, 0)

    def speak(self, is_fleet_paused: bool, now: float) -> Iterator[Letter]:
        link, state = self.link, self.link.state
        if not state or link.is_out_of_reach:
            yield from self._ask("stateRequest", _RARELY if state else 1)
            return
        self._unplugging = self._unplugging if state.charging else math.inf
        self._met = min(self._met, self.timing.now)
        yield from self._pause(state, is_fleet_paused)
        if self._has_wrong_order(state):
            yield from () if link.is_cancelling else self._ask("cancelOrder")
        elif link.command and link.awaits_echo:
            yield from self._send(state, link.command, self.timing.patience)
        elif self._awaits_factsheet:
            yield from self._ask("factsheetRequest")
        elif not (is_fleet_paused or link.fault):
            yield from self._go_on(state)
        quiet = self.timing.now - link.heard
        if quiet > self.timing.patience and (quiet > 0.75 * self.timing.silence or self._expects_news(now)):
            yield from self._ask("stateRequest")
        if len(state.instant_action_states) > _MOST_INSTANT_ACTIONS:
            yield from self._ask("clearInstantActions", _RARELY)

    @property
    def _wording(self) -> Wording:
        return Wording(self.link.places, self.fleet, self.link.member, self.link.factsheet)

    @property
    def _awaits_factsheet(self) -> bool:
        """Orders must keep to it, but some vehicles send none."""
        return not self.link.has_factsheet and self.timing.now < self._met + self.timing.patience

    @property
    def _stays_plugged(self) -> bool:
        """Its charger may be in the lane, and then it charges as it drives."""
        return self.timing.now - self._unplugging > _RARELY * self.timing.patience

    def _expects_news(self, now: float) -> bool:
        link, step = self.link, self.link.dispatcher.next_step(self.link.number)
        is_due = step.time <= now if step else bool(link.command and not link.command.horizon)
        return link.is_held or link.awaits_echo or is_due

    def _pause(self, state: State, is_wanted: bool) -> Iterator[Letter]:
        """Only our own pause is lifted, and not one that a person has set.

        One that was sent may yet arrive, so the vehicle counts as held for a little longer.
        """
        link = self.link
        if is_wanted and not state.paused and link.situation.takes("startPause"):
            link.is_held = True
            yield from self._ask("startPause")
        elif link.is_held and not is_wanted:
            link.is_held = state.paused or link.heard <= self._said.get("startPause", -math.inf) + self.timing.patience
            yield from self._ask("stopPause") if state.paused else ()

    def _has_wrong_order(self, state: State) -> bool:
        """One that is not ours; one that it cannot go on with; or, in trouble, one with a pickup that waits."""
        link, command = self.link, self.link.command
        if not (command and command.is_taken):
            return bool(state.node_states)
        picks = command.work and command.work.action == "pick" and state.statuses.get(command.action_id) == "WAITING"
        return bool(link.trouble and picks) or (link.situation.conduct == Conduct.NEEDS_ANOTHER and link.is_busy)

    def _go_on(self, state: State) -> Iterator[Letter]:
        link, before, plant, sheet = self.link, self.link.command, self.link.places.plant, self.link.factsheet
        if (before and not before.horizon) or (not before and link.is_busy):
            return
        route = link.dispatcher.released(link.number, HORIZON + 2)
        command = before.extended(route, sheet.most_nodes) if before else Command.begin(route, sheet)
        if not (command or before or state.charging) and plant.battery and route[0].node in plant.chargers:
            wants_charge = state.battery < _NEARLY_FULL and self._is_due("charge", _RARELY * self.timing.patience)
            command = Command.charge(route[0], sheet) if wants_charge else None
        if command and state.charging and not self._stays_plugged:
            yield from self._unplug()
        elif command and self.timing.now - self._said.get("order", -math.inf) >= sheet.pause:
            link.command, link.commanded = command, self.timing.now
            yield from self._send(state, command, 0)

    def _unplug(self) -> Iterator[Letter]:
        self._unplugging = min(self._unplugging, self.timing.now)
        yield from self._ask(self.fleet.actions.unplug, _RARELY if self._stays_plugged else 1)

    def _send(self, state: State, command: Command, after: float) -> Iterator[Letter]:
        if state.charging:  # some take no order while they charge
            yield from self._unplug()
        if self.link.situation.takes_orders and self._is_due("order", max(after, self.link.factsheet.pause)):
            yield self.sender.letter("order", self._wording.order(command, state.position))

    def _ask(self, action: Action | str, patience: int = 1) -> Iterator[Letter]:
        link, action = self.link, Action(type=action) if isinstance(action, str) else action
        if link.situation.takes(action.type) and self._is_due(action.type, patience * self.timing.patience):
            name = link.factsheet.new_id(f"{action.type}-{uuid4().hex[:12]}")
            link.cancels = [*link.cancels[-9:], name] if action.type == "cancelOrder" else link.cancels
            yield self.sender.letter("instantActions", self._wording.instant(action, name))

    def _is_due(self, kind: str, after: float) -> bool:
        if is_due := self.timing.now - self._said.get(kind, -math.inf) >= after:
            self._said[kind] = self.timing.now
        return is_due
