"""Connections to an MQTT broker, each served by paho's own thread. Once made, they come back by themselves."""

import os
import socket
import ssl
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from threading import Event
from typing import Any, Self

from agvgym.errors import InputError

try:
    from paho.mqtt import client as mqtt
    from paho.mqtt.enums import CallbackAPIVersion
    from paho.mqtt.packettypes import PacketTypes
    from paho.mqtt.properties import Properties
except ImportError:
    raise InputError('driving needs the extra `drive`: pip install ".[drive]"') from None

PASSWORD = "AGVGYM_BROKER_PASSWORD"
_KEEP_ALIVE, _PATIENCE = 15, 5.0  # seconds
_OLD_BROKER, _TAKEN_OVER = 0x84, 0x8E  # reason codes of MQTT 5


@dataclass(frozen=True)
class Access:
    address: str = "127.0.0.1"
    tls: bool = False
    ca_file: Path | None = None
    username: str | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def __post_init__(self) -> None:
        host, _ = self.host_and_port()
        if os.environ.get(PASSWORD) and not self.username:
            raise InputError(f"{PASSWORD} is set, and would have no effect without --username")
        if os.environ.get(PASSWORD) and not (self.is_encrypted or _is_this_machine(host)):
            raise InputError(f"the password would go to {host} unencrypted; use --tls or --ca-file")
        if self.key_file and not self.cert_file:
            raise InputError("--key-file would have no effect without --cert-file")

    @property
    def is_encrypted(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    def host_and_port(self) -> tuple[str, int]:
        host, colon, port = self.address.rpartition(":")
        if not colon or port.endswith("]"):
            host, port = self.address, "8883" if self.is_encrypted else "1883"
        if not (port.isdecimal() and 0 < int(port) < 2**16) or "/" in host:
            raise InputError(f"--broker: expected HOST or HOST:PORT, not {self.address!r}")
        return host.strip("[]") or "127.0.0.1", int(port)

    def apply(self, client: mqtt.Client) -> None:
        if self.username:
            client.username_pw_set(self.username, os.environ.get(PASSWORD))
        if self.is_encrypted:
            try:
                context = ssl.create_default_context(cafile=self.ca_file)
                if self.cert_file:
                    context.load_cert_chain(self.cert_file, self.key_file)
            except OSError as error:
                files = ", ".join(map(str, filter(None, [self.ca_file, self.cert_file, self.key_file])))
                raise InputError(f"{files}: {error.strerror}") from None
            client.tls_set_context(context)


def _is_this_machine(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host.lower() == "localhost"


class Line:
    """One client. The broker keeps what comes for a `lasting` one with QoS 1, until that has `acknowledge`d it."""

    def __init__(
        self,
        access: Access,
        name: str,
        topics: Mapping[str, int],
        news: Event,
        lasting: bool = False,
        will: tuple[str, str] | None = None,
    ) -> None:
        """`news` is set whenever something comes."""
        self.access, self.name, self.topics, self.news, self.lasting, self.will = (
            access,
            name,
            topics,
            news,
            lasting,
            will,
        )
        self.inbox, self.receipts = deque[mqtt.MQTTMessage](), deque[int]()
        self.sessions, self.is_up, self.was_remembered, self.is_taken_over = 0, False, False, False
        self._answered, self._is_wanted = Event(), Event()
        self._refusal: Any = None

    def __enter__(self) -> Self:
        host, port = self.access.host_and_port()
        for protocol in mqtt.MQTTv5, mqtt.MQTTv311:
            try:
                self._connect(host, port, protocol)
            except (OSError, UnicodeError) as error:
                raise InputError(f"the broker at {host}:{port}: {getattr(error, 'strerror', None) or error}") from None
            if self._answered.wait(_PATIENCE) and self.sessions:
                return self
            self.__exit__()
            if self._refusal != _OLD_BROKER:
                break
        cause = str(self._refusal).lower() if self._refusal else "it does not answer; see --tls and --cert-file"
        raise InputError(f"the broker at {host}:{port}: {cause}")

    def __exit__(self, *_: object) -> None:
        self.client.disconnect()
        self._is_wanted.set()
        self.client.loop_stop()

    def _connect(self, host: str, port: int, protocol: Any) -> None:
        """With MQTT 5 the broker sends a burst at once, however much of it is yet to be acknowledged."""
        is_new, self._refusal = protocol == mqtt.MQTTv5, None
        kind: dict[str, Any] = {"protocol": protocol, "clean_session": None if is_new else not self.lasting}
        client = self.client = mqtt.Client(CallbackAPIVersion.VERSION2, self.name, manual_ack=self.lasting, **kind)
        client.on_connect, client.on_disconnect, client.on_message = (
            self._on_connect,
            self._on_disconnect,
            self._on_message,
        )
        client.on_subscribe, client.on_pre_connect = self._on_subscribe, self._await_wanted
        if self.lasting:
            client.on_publish = lambda _, __, number, *___: self.receipts.append(number)
        client.reconnect_delay_set(1, 1)
        self.access.apply(client)
        if self.will:
            client.will_set(*self.will, qos=1, retain=True)
        properties: Any = Properties(PacketTypes.CONNECT)
        properties.ReceiveMaximum, properties.SessionExpiryInterval = 2**16 - 1, (2**32 - 1) * self.lasting
        self._answered.clear()
        self._is_wanted.set()
        options: dict[str, Any] = {"clean_start": not self.lasting, "properties": properties} if is_new else {}
        client.connect(host, port, _KEEP_ALIVE, **options)
        client.loop_start()

    def _await_wanted(self, *_: Any) -> None:
        self._is_wanted.wait()

    def _on_connect(self, client: mqtt.Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if reason.is_failure:
            self._refusal = reason
            return self._answered.set()
        self._set_option(socket.TCP_NODELAY)
        self.was_remembered = flags.session_present
        client.subscribe(list(self.topics.items()))

    def _on_subscribe(self, *_: Any) -> None:
        self.sessions, self.is_up = self.sessions + 1, True
        self._answered.set()
        self.news.set()

    def _on_disconnect(self, _: Any, __: Any, ___: Any, reason: Any, ____: Any) -> None:
        self.is_up, self.is_taken_over = False, self.is_taken_over or reason == _TAKEN_OVER
        self.inbox.clear()  # the broker sends again what matters, under new numbers

    def _on_message(self, _: Any, __: Any, message: mqtt.MQTTMessage) -> None:
        self.inbox.append(message)
        self.news.set()
        if hasattr(socket, "TCP_QUICKACK"):  # or a broker may hold its next packet back for 40 ms
            self._set_option(socket.TCP_QUICKACK)

    def _set_option(self, option: int) -> None:
        connection: Any = self.client.socket()
        connection.setsockopt(socket.IPPROTO_TCP, option, 1)

    def send(self, topic: str, payload: str, qos: int = 0, retain: bool = False) -> int:
        """Returns the number that will be among the `receipts`."""
        return self.client.publish(topic, payload, qos, retain).mid

    def take(self) -> list[mqtt.MQTTMessage]:
        messages = []
        with suppress(IndexError):
            while True:
                messages.append(self.inbox.popleft())
        return messages

    def acknowledge(self, message: mqtt.MQTTMessage) -> None:
        self.client.ack(message.mid, message.qos)

    def forget(self, topic: str) -> None:
        self.client.unsubscribe(topic)

    def cut(self) -> None:
        """As a radio that fails: with no goodbye, and until it is mended."""
        self._is_wanted.clear()
        connection: Any = self.client.socket()
        with suppress(AttributeError, OSError):  # it is down already
            connection.shutdown(socket.SHUT_RDWR)

    def mend(self) -> None:
        self._is_wanted.set()
