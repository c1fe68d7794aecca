"""Transport orders: taking them from the topic or from a log, and telling how they get on."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from agvgym.core.data.instance import LARGEST, Amount, Positive, Record
from agvgym.errors import InputError
from agvgym.plant.problem.parts import Order
from agvgym_agents.driving.control.outbox import LOG, Outbox
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.live.dispatcher import Dispatcher
from agvgym_agents.driving.vda.fleet import Fleet
from agvgym_agents.driving.vda.messages import read

OPEN = "accepted", "assigned", "picked"
_MOST_BYTES = 10_000
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(lambda v: str(v) if type(v) is int else v)]


class Request(Record):
    id: Name
    origin: Name | None = Field(None, alias="from")
    destination: Name | None = Field(None, alias="to")
    due_in: Amount | None = None
    weight: Positive = 1
    cancel: Annotated[bool, Field(strict=True)] = False
    query: Annotated[bool, Field(strict=True)] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.cancel or self.query or (self.origin and self.destination)):
            raise ValueError("expected `from` and `to`, or `cancel`, or `query`")
        return self


class Desk:
    def __init__(
        self, store: Store, outbox: Outbox, dispatcher: Dispatcher, fleet: Fleet, log: Sequence[Order]
    ) -> None:
        self.store, self.outbox, self.dispatcher, self.fleet = store, outbox, dispatcher, fleet
        self.counts = Counter(dict(map(tuple, store.run("SELECT status, count(*) FROM orders GROUP BY status"))))
        is_named = len({order.name for order in log} - {None, ""}) == len(log)
        names = [str(order.name) if is_named else f"log-{number}" for number, order in enumerate(log)]
        self.coming = sorted(zip(names, log), key=lambda pair: pair[1].release)[::-1]
        self._logged, self._unserved = set(names), set[str]()
        if log:
            digest = hashlib.sha256(
                repr([(n, o.release, o.origin, o.destination) for n, o in self.coming]).encode()
            ).hexdigest()
            if store.recall("log") not in (None, digest):
                raise InputError(f"{store.path}: it is of a run on another log; give another --output")
            store.note("log", digest)
            known = {row[0] for row in store.run("SELECT id FROM orders")}
            self.coming = [pair for pair in self.coming if pair[0] not in known]

    def reopen(self) -> None:
        """Give the dispatcher the open orders. One that no longer fits the site stays in the store."""
        for row in self.store.run("SELECT * FROM orders WHERE status IN (?, ?, ?) ORDER BY release", *OPEN).fetchall():
            terms = {key: row[key] for key in ("release", "due", "weight")}
            try:
                self.dispatcher.add_order(row["id"], row["origin"], row["destination"], **terms)
            except InputError as error:
                if row["status"] == "picked":
                    raise InputError(f"{self.store.path}: the order {row['id']} is on a vehicle: {error}") from None
                self._unserved.add(row["id"])
                self.outbox.alert(None, f"the order {row['id']} is kept, and cannot be served: {error}")

    def loads(self) -> dict[int, str]:
        """By vehicle."""
        return dict(map(tuple, self.store.run("SELECT vehicle, id FROM orders WHERE status = 'picked'")))

    def awaits(self, name: str, pickup: bool) -> bool:
        """Whether an order's pickup, or else its drop, is what comes next."""
        return name not in self._unserved and self._status(name) in (
            ("accepted", "assigned") if pickup else ("picked",)
        )

    def reassign(self, kept: set[str | None], now: float) -> None:
        """After a restart, an order stays with its vehicle only if that has been told to pick it up."""
        for [name] in self.store.run("SELECT id FROM orders WHERE status = 'assigned'").fetchall():
            if name not in kept:
                self.mark(name, "accepted", None, now)

    @property
    def is_clear(self) -> bool:
        return not self.coming and sum(self.counts[status] for status in OPEN) <= len(self._unserved)

    def release(self, now: float) -> None:
        """The log's orders that are due."""
        while self.coming and self.coming[-1][1].release <= now:
            self._accept(*self.coming.pop())

    def hear(self, payload: bytes, now: float) -> None:
        try:
            if len(payload) > _MOST_BYTES:
                raise InputError(f"the message is longer than {_MOST_BYTES} bytes")
            self._serve(read(Request, payload), now)
        except InputError as error:
            name = None
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                name = str(json.loads(payload)["id"])[:200]
            self.outbox.publish("progress", {"id": name, "status": "refused", "reason": str(error)})
            LOG.warning("a message on %s/orders is refused: %s", self.fleet.topic, error)

    def _serve(self, request: Request, now: float) -> None:
        row = self.store.run("SELECT * FROM orders WHERE id = ?", request.id).fetchone()
        if request.query:
            self._tell(request.id, row["status"] if row else "unknown", row and row["vehicle"], now, repeated=True)
        elif not row and request.id in self._logged:
            raise InputError(f"{request.id!r} is taken, by an order of the log")
        elif request.cancel and not (row and row["status"] == "cancelled"):
            if not row:
                raise InputError(f"there is no order {request.id!r}")
            if row["status"] not in OPEN or not (
                request.id in self._unserved or self.dispatcher.cancel_order(request.id)
            ):
                raise InputError(f"it is too late to cancel {request.id!r}, which is {row['status']}")
            self._unserved.discard(request.id)
            self.mark(request.id, "cancelled", None, now)
        elif not row:
            due = None if request.due_in is None else min(now + request.due_in, LARGEST)
            trip = {"from": request.origin, "to": request.destination}
            self._accept(
                request.id, Order.model_validate(trip | {"release": now, "due": due, "weight": request.weight})
            )
        elif request.cancel or (row["origin"], row["destination"]) == (request.origin, request.destination):
            self._tell(request.id, row["status"], row["vehicle"], now, repeated=True)
        else:
            raise InputError(f"{request.id!r} is taken, by an order from {row['origin']} to {row['destination']}")

    def _accept(self, name: str, order: Order) -> None:
        terms: dict[str, Any] = {"release": order.release, "due": order.due, "weight": order.weight}
        self.dispatcher.add_order(name, order.origin, order.destination, **terms)
        values = name, order.origin, order.destination, *terms.values()
        self.store.run("INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?, 'accepted', NULL, NULL, NULL)", *values)
        self.counts["accepted"] += 1
        self._tell(name, "accepted", None, order.release)

    def _status(self, name: str) -> str:
        return self.store.run("SELECT status FROM orders WHERE id = ?", name).fetchone()[0]

    def put_back(self, vehicle: int, name: str, now: float) -> None:
        if self._status(name) != "cancelled":
            self.mark(name, "accepted", None, now)
            self.outbox.alert(self.fleet.vehicles[vehicle], f"its order {name} goes to another")

    def mark(self, name: str, status: str, vehicle: int | None, now: float) -> None:
        self.counts[self._status(name)] -= 1
        self.counts[status] += 1
        self.store.run("UPDATE orders SET status = ?, vehicle = ? WHERE id = ?", status, vehicle, name)
        if column := {"picked": "picked", "done": "dropped"}.get(status):
            self.store.run(f"UPDATE orders SET {column} = ? WHERE id = ?", now, name)
        self._tell(name, status, vehicle, now)

    def _tell(self, name: str, status: str, vehicle: int | None, now: float, **more: bool) -> None:
        member = None if vehicle is None else str(self.fleet.vehicles[vehicle])
        self.outbox.publish("progress", {"id": name, "status": status, "vehicle": member, "time": round(now, 3)} | more)
