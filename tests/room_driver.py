"""Runs `immviz serve` for real, and joins it without a window."""

import subprocess
from pathlib import Path

from websockets.sync.client import connect

from immviz.editing.history import History
from immviz.editing.references import with_reference_fixups
from immviz.rooms.connection import RoomConnection
from immviz.rooms.invitation import read_invitation
from immviz.rooms.protocol import VERSION, Hello
from immviz.rooms.replica import Replica
from immviz.rooms.sandbox import SandboxedSources
from immviz.rooms.sync import RoomSync, starting_value
from immviz.spec.scene import Spec
from support import IMMVIZ, wait_until

_open_connections = []


class Host:
    def __init__(self, *arguments, inside=lambda *command: command):
        self._command = [*map(str, inside(*IMMVIZ, "serve", *arguments))]
        self.log = Path("serve.log")

    def __enter__(self):
        self._earlier_connections = len(_open_connections)
        self.start()
        return self

    def __exit__(self, *_):
        # Left open, a connection would keep trying to come back during every later test.
        while len(_open_connections) > self._earlier_connections:
            _open_connections.pop().close()
        self.kill()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=subprocess.PIPE, stderr=log, text=True)
        self.url, self.view_url = (self.process.stdout.readline().partition(": ")[2].strip() for _ in range(2))
        assert self.url, self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.kill()
        self.start()

    def raw(self, **options):
        """A bare connection, which has yet to say hello."""
        invitation = read_invitation(self.url)
        headers = {"Authorization": f"Bearer {invitation.token}"}
        return connect(f"ws://{invitation.address}/", additional_headers=headers, proxy=None, **options)


def hello(key="k" * 16, version=VERSION):
    return Hello(version=version, key=key, name="Raw").text


class Client:
    def __init__(self, url, name="Ada"):
        self.replica = Replica(connection := RoomConnection(read_invitation(url), name))
        _open_connections.append(connection)
        self.sources, self.notes = SandboxedSources(connection.assets), []
        value = starting_value(self.replica)
        self.history = History(value, Spec.model_validate(value), self.notes.append)
        self.exchange = RoomSync(self.history, self.replica, self.sources.assets, self.notes.append).exchange

    @property
    def value(self):
        return self.history.value

    def apply(self, *edits):
        self.history.edit(with_reference_fixups(self.value, edits))
        self.history.commit()

    def until(self, condition):
        wait_until(lambda: (self.exchange(), condition())[1])


def settle(*clients):
    def is_quiet():
        for client in clients:
            client.exchange()
        replicas = [client.replica for client in clients]
        is_waiting = any(replica.pending or not replica.is_connected for replica in replicas)
        return not is_waiting and len({replica.seq for replica in replicas}) == 1

    wait_until(is_quiet)
