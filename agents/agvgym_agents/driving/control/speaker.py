"""What the master control says to one vehicle.

Nothing relies on a message arriving. It compares the latest state with what should be, and says again what is missing.
"""

import math
from collections.abc import Iterator

from agvgym_agents.driving.control.commands import HORIZON, Command
from agvgym_agents.driving.control.link import Link
from agvgym_agents.driving.control.wording import Wording
from agvgym_agents.driving.vda.fleet import Action
from agvgym_agents.driving.vda.messages import Letter, Sender, State

_MOST_NODES = 100
_MOST_INSTANT_ACTIONS = 20  # in a state of 3.0, where they stay until they are cleared
_NEARLY_FULL = 95  # percent
_RARELY = 5  # times the patience


class Speaker:
    def __init__(self, link: Link, wording: Wording) -> None:
        self.link, self.wording, self.timing, self.sender = link, wording, link.timing, Sender(link.member)
        self._said: dict[str, float] = {}  # when each kind of message was last sent

    def greet(self) -> Iterator[Letter]:
        for name in "stateRequest", "factsheetRequest":
            yield from self._ask(name, 0)

    def speak(self, is_fleet_paused: bool) -> Iterator[Letter]:
        link, state = self.link, self.link.state
        if not state or link.is_out_of_reach:
            yield from self._ask("stateRequest", _RARELY if state else 1)
            return
        if is_fleet_paused or link.is_held:
            yield from self._pause(state, is_fleet_paused)
        if self._has_wrong_order(state):
            yield from self._ask("cancelOrder")
        elif link.command and link.awaits_echo:
            yield from self._send(state, link.command, self.timing.patience)
        elif not (is_fleet_paused or link.fault):
            yield from self._go_on(state)
        quiet = self.timing.now - link.heard
        if quiet > self.timing.patience and (quiet > 0.75 * self.timing.silence or self._expects_news):
            yield from self._ask("stateRequest")
        if len(state.instant_action_states) > _MOST_INSTANT_ACTIONS:
            yield from self._ask("clearInstantActions", _RARELY)

    @property
    def _expects_news(self) -> bool:
        link = self.link
        is_final = link.command and not link.command.horizon
        return link.is_held or link.awaits_echo or link.dispatcher.is_overdue(link.number, or_done=bool(is_final))

    def _pause(self, state: State, is_wanted: bool) -> Iterator[Letter]:
        """A pause that was sent may yet arrive, so the vehicle counts as held for a little longer."""
        is_settled = self.link.heard > self._said.get("startPause", -math.inf) + self.timing.patience
        self.link.is_held = is_wanted or state.paused or not is_settled
        if state.paused != is_wanted:
            yield from self._ask("startPause" if is_wanted else "stopPause")

    def _has_wrong_order(self, state: State) -> bool:
        """One that is not ours; or, in trouble, one that keeps another vehicle from the pickup."""
        command = self.link.command
        if not (command and command.is_taken):
            return bool(state.node_states)
        picks = command.work and command.work.action == "pick"
        return bool(state.trouble and picks and state.statuses.get(command.action_id) == "WAITING")

    def _go_on(self, state: State) -> Iterator[Letter]:
        link, before, plant = self.link, self.link.command, self.wording.plant
        if before and not before.horizon:
            return
        route = link.dispatcher.released(link.number, HORIZON + 2)
        most = max(link.factsheet.lengths.get("order.nodes") or _MOST_NODES, 3)
        command = before.extended(route, most) if before else Command.begin(route, most)
        if not (command or before or state.charging) and plant.battery and route[0].node in plant.chargers:
            wants_charge = state.battery < _NEARLY_FULL and self._is_due("charge", _RARELY * self.timing.patience)
            command = Command.charge(route[0]) if wants_charge else None
        if command and state.charging:
            yield from self._ask(self.wording.fleet.actions.unplug)
        elif command and self.timing.now - self._said.get("order", -math.inf) >= link.factsheet.pause:
            link.command, link.commanded = command, self.timing.now
            yield from self._send(state, command, 0)

    def _send(self, state: State, command: Command, after: float) -> Iterator[Letter]:
        if state.charging:  # some take no order while they charge
            yield from self._ask(self.wording.fleet.actions.unplug)
        if self._is_due("order", max(after, self.link.factsheet.pause)):
            yield self.sender.letter("order", self.wording.order(command, self.link.member, state.position))

    def _ask(self, action: Action | str, patience: int = 1) -> Iterator[Letter]:
        if self._is_due(action if isinstance(action, str) else action.type, patience * self.timing.patience):
            action = Action(type=action) if isinstance(action, str) else action
            yield self.sender.letter("instantActions", self.wording.instant(action, self.link.member))

    def _is_due(self, kind: str, after: float) -> bool:
        if is_due := self.timing.now - self._said.get(kind, -math.inf) >= after:
            self._said[kind] = self.timing.now
        return is_due
