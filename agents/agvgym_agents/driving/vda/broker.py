"""Connections to an MQTT broker, served without threads. Once made, they come back by themselves."""

import os
import selectors
import socket
import ssl
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from agvgym.errors import InputError

try:
    from paho.mqtt import client as mqtt
    from paho.mqtt.enums import CallbackAPIVersion
except ImportError:
    raise InputError('driving needs the extra `drive`: pip install ".[drive]"') from None

PASSWORD = "AGVGYM_BROKER_PASSWORD"
_KEEP_ALIVE, _PATIENCE, _AGAIN = 15, 5.0, 0.2  # seconds
_MOST_AT_ONCE = 200  # packets


@dataclass(frozen=True)
class Access:
    address: str = "127.0.0.1"
    tls: bool = False
    ca_file: Path | None = None
    username: str | None = None

    def __post_init__(self) -> None:
        self.host_and_port()
        if os.environ.get(PASSWORD) and not self.username:
            raise InputError(f"{PASSWORD} is set, and would have no effect without --username")

    def host_and_port(self) -> tuple[str, int]:
        host, colon, port = self.address.rpartition(":")
        if not colon or port.endswith("]"):
            host, port = self.address, "8883" if self.tls or self.ca_file else "1883"
        if not (port.isdecimal() and 0 < int(port) < 2**16) or "/" in host:
            raise InputError(f"--broker: expected HOST or HOST:PORT, not {self.address!r}")
        return host.strip("[]") or "127.0.0.1", int(port)

    def apply(self, client: mqtt.Client) -> None:
        if self.username:
            client.username_pw_set(self.username, os.environ.get(PASSWORD))
        if self.tls or self.ca_file:
            try:
                client.tls_set_context(ssl.create_default_context(cafile=self.ca_file))
            except OSError as error:
                raise InputError(f"{self.ca_file}: {error.strerror}") from None


class Line:
    """One client. The broker keeps what comes for a `lasting` one with QoS 1, until that has `acknowledge`d it."""

    def __init__(
        self,
        access: Access,
        name: str,
        topics: Mapping[str, int],
        lasting: bool = False,
        will: tuple[str, str] | None = None,
    ) -> None:
        self.client = mqtt.Client(CallbackAPIVersion.VERSION2, name, clean_session=not lasting, manual_ack=lasting)
        self.access, self.topics, self.inbox = access, topics, list[mqtt.MQTTMessage]()
        self.sessions, self.is_up, self.is_wanted, self.refusal, self.tried = 0, False, True, "", 0.0
        self.client.on_message = lambda _, __, message: self.inbox.append(message)
        self.client.on_connect, self.client.on_disconnect = self._on_connect, self._on_disconnect
        self.client.max_inflight_messages_set(0)
        access.apply(self.client)
        if will:
            self.client.will_set(*will, qos=1, retain=True)

    @property
    def _socket(self) -> Any:
        return self.client.socket()

    def _on_connect(self, client: mqtt.Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self.refusal = str(reason).lower()
            return
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(list(self.topics.items()))
        self.sessions, self.is_up = self.sessions + 1, True

    def _on_disconnect(self, *_: Any) -> None:
        self.is_up = False

    def open(self) -> "Line":
        host, port = self.access.host_and_port()
        try:
            self.client.connect(host, port, _KEEP_ALIVE)
        except (OSError, UnicodeError) as error:
            raise InputError(f"the broker at {host}:{port}: {getattr(error, 'strerror', None) or error}") from None
        deadline = time.monotonic() + _PATIENCE
        while not self.is_up and self._socket and time.monotonic() < deadline:
            self.client.loop(0.1)
        if not self.is_up:
            raise InputError(f"the broker at {host}:{port}: {self.refusal or 'it does not answer; see --tls'}")
        return self

    def send(self, topic: str, payload: str, qos: int = 0, retain: bool = False) -> int:
        """Returns the number by which `client.on_publish` will call it."""
        return self.client.publish(topic, payload, qos, retain).mid

    def take(self) -> list[mqtt.MQTTMessage]:
        messages, self.inbox = self.inbox, []
        return messages

    def acknowledge(self, message: mqtt.MQTTMessage) -> None:
        self.client.ack(message.mid, message.qos)

    def cut(self) -> None:
        """As a radio that fails: with no goodbye, and until it `is_wanted` again."""
        self.is_wanted = False
        with suppress(AttributeError, OSError):  # it is down already
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.is_wanted = False
        self.client.disconnect()
        deadline = time.monotonic() + _PATIENCE
        while self._socket and time.monotonic() < deadline:
            self.client.loop(0.1)

    def tend(self) -> None:
        if self._socket:
            self.client.loop_misc()
        elif self.is_wanted and time.monotonic() > self.tried + _AGAIN:
            self.is_up, self.tried = False, time.monotonic()
            with suppress(OSError):
                self.client.reconnect()

    def read(self) -> None:
        for _ in range(_MOST_AT_ONCE):
            count = len(self.inbox)
            self.client.loop_read()
            if len(self.inbox) == count and not getattr(self._socket, "pending", int)():
                break
        # A broker may hold its next packet back until this one is acknowledged, which by default takes 40 ms.
        if self._socket and hasattr(socket, "TCP_QUICKACK"):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


class Exchange:
    """It waits on many lines at once."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self.lines, self.selector, self.tended = list(lines), selectors.DefaultSelector(), 0.0
        for line in self.lines:
            line.client.on_socket_open, line.client.on_socket_close = partial(self._watch, line), self._unwatch

    def _watch(self, line: Line, _: Any, __: Any, opened: Any) -> None:
        self.selector.register(opened, selectors.EVENT_READ, line)

    def _unwatch(self, _: Any, __: Any, closed: Any) -> None:
        self.selector.unregister(closed)

    def __enter__(self) -> "Exchange":
        try:
            for line in self.lines:
                line.open()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for line in self.lines:
            line.close()
        self.selector.close()

    def wait(self, seconds: float) -> list[Line]:
        """Returns the lines on which anything came."""
        if time.monotonic() > self.tended + _AGAIN / 4:
            self.tended = time.monotonic()
            for line in self.lines:
                line.tend()
                if line.client.want_write():
                    line.client.loop_write()
        seconds = min(max(seconds, 0), _AGAIN / 4)
        if not self.selector.get_map():
            time.sleep(seconds)
            return []
        ready = [key.data for key, _ in self.selector.select(seconds)]
        for line in ready:
            line.read()
        return ready
