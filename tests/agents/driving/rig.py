"""A broker on loopback, the two commands as processes, and a client that hears all."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

from jsonschema_rs import Draft202012Validator
from paho.mqtt.client import CallbackAPIVersion, Client

MOSQUITTO = shutil.which("mosquitto", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"]))
SCHEMAS = Path(os.environ.get("AGVGYM_BENCHMARKS", "nowhere"), "vda5050")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


class Rig:
    def __init__(self, folder, *settings):
        self.folder, self.processes, self.heard = folder, [], []
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        lines = [f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"]), "user root"]
        (folder / "mosquitto.conf").write_text("\n".join(lines))
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _, __, message: self.heard.append((message.topic, message.payload))
        self.client.reconnect_delay_set(0.05, 0.05)

    def __enter__(self):
        self.start_broker()
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
        for process in self.processes:
            process.kill()
            process.wait()

    def spawn(self, name, *words, **keys):
        with (self.folder / f"{name}.out").open("w") as out, (self.folder / f"{name}.err").open("a") as err:
            self.processes.append(subprocess.Popen(list(map(str, words)), stdout=out, stderr=err, **keys))
        return self.processes[-1]

    def start_broker(self):
        self.broker = self.spawn("broker", MOSQUITTO, "-c", self.folder / "mosquitto.conf")
        wait_for(self._is_open)

    def _is_open(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def listen(self, qos=1):
        subscribed = []
        self.client.on_connect = lambda client, *_: client.subscribe("#", qos)
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", self.port)
        self.client.loop_start()
        wait_for(lambda: subscribed)

    def start(self, command, *words):
        broker = "--broker", f"127.0.0.1:{self.port}"
        output = ["--output", self.folder / "run"] if command == "drive" else ["--json"]
        return self.spawn(command, sys.executable, "-m", "agvgym_agents", command, *broker, *output, *words)

    def end(self, command, process, seconds=120):
        """What it printed, once it has ended well."""
        assert process.wait(seconds) == 0, (self.folder / f"{command}.err").read_text()
        return (self.folder / f"{command}.out").read_text()

    def tally(self, emulator):
        emulator.terminate()
        return json.loads(self.end("emulate", emulator))

    def send(self, topic, content):
        self.client.publish(topic, content if isinstance(content, bytes) else json.dumps(content), 1)

    def on(self, name):
        return [json.loads(payload) for topic, payload in list(self.heard) if topic.endswith(f"/{name}")]

    def count(self, status):
        return len({each["id"] for each in self.on("progress") if each["status"] == status})

    def invalid(self, names=("order", "instantActions", "state", "connection", "factsheet")):
        """By version, how many messages were checked against the official schemas; and their faults."""
        counts, faults, validators = defaultdict(int), [], {}
        for name in names:
            for message in self.on(name):
                if (key := (message["version"][:3], name)) not in validators:
                    validators[key] = Draft202012Validator(
                        json.loads((SCHEMAS / key[0] / f"{name}.schema").read_text()), validate_formats=True
                    )
                counts[key[0]] += 1
                faults += [f"{key}: {error.message}" for error in validators[key].iter_errors(message)]
        return dict(counts), faults
