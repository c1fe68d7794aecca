"""The master control and emulated vehicles in one process and in made-up time, so that a seed decides all."""

from collections import deque
from random import Random
from types import SimpleNamespace

from agvgym_agents.driving.control import clock, master
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.emulation import emulator
from agvgym_agents.driving.vda.fleet import Fleet, Member


class Line:
    """In place of the broker's."""

    def __init__(self, air, topics):
        self.air, self.inbox, self.is_up, self.sessions, self.was_remembered = air, [], True, 1, True
        self.receipts = deque()
        air.lines |= dict.fromkeys(topics, self)

    def send(self, topic, payload, qos=0, retain=False):
        self.air.sent.append((topic, payload))
        if line := self.air.lines.get(topic):
            line.inbox.append(SimpleNamespace(topic=topic, payload=payload.encode()))
        self.receipts.append(len(self.air.sent))
        return len(self.air.sent)

    def take(self):
        """The others take a while longer."""
        count = self.air.random.choice([0, 1, 999, 999]) if self.air.is_slow else 999
        taken, self.inbox = self.inbox[:count], self.inbox[count:]
        return taken

    def acknowledge(self, message):
        pass

    def cut(self):
        self.inbox.clear()

    def mend(self):
        self.sessions += 1


class Air:
    def __init__(self, monkeypatch, folder, plant, mishaps, is_slow=False):
        self.now, self.lines, self.sent, self.random, self.is_slow = 1000.0, {}, [], Random(mishaps.seed), is_slow
        time = SimpleNamespace(monotonic=lambda: self.now, time=lambda: self.now)
        for module in clock, master:
            monkeypatch.setattr(module, "time", time)
        monkeypatch.setattr(emulator, "Line", lambda _, __, topics, news, will: Line(self, topics))
        members = (Member(serial=str(n), version=("2.0", "2.1", "3.0")[n % 3]) for n in range(plant.vehicles))
        self.plant, self.folder, self.fleet = plant, folder, Fleet(vehicles=tuple(members))
        self.emulator, self.store = emulator.Emulator(plant, self.fleet, None, 1, mishaps), None
        self.vehicles = [radio.vehicle for radio in self.emulator.radios]
        self.restart()

    def restart(self):
        """What is not committed is lost."""
        self.close()
        self.store = Store(self.folder)
        self.master = master.Master(self.plant, self.fleet, "rule", self.store, self.plant.orders, None)
        self.line = Line(self, self.master.subscriptions)

    def close(self):
        if self.store:
            self.store.close()

    def carry(self, vehicle, node):
        vehicle.body.motion.put(complex(self.plant.paths.points[self.plant.paths.index[node]]))
        vehicle.body.node = node

    def tick(self, seconds=0.5):
        self.now += seconds
        self.emulator.turn(self.now - 1000)
        self.master.turn(self.line)

    def until(self, condition, ticks=20_000):
        for _ in range(ticks):
            if condition():
                return
            self.tick()
        raise AssertionError(f"waited in vain: {self.master.causes}, {dict(self.master.desk.counts)}")
