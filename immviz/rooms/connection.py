"""A client's connection. It works on threads of its own, and reconnects when it is dropped."""

import random
import secrets
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import SimpleQueue

from pydantic import ValidationError
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from immviz.data.progress import progress
from immviz.problems import InputError, MachineError, cause_of, printable, refuse
from immviz.rooms import protocol
from immviz.rooms.invitation import Invitation, fingerprint_of
from immviz.rooms.protocol import FROM_SERVER, Hello, Ordered, Pose, Poses, Refusal, Roster, Welcome
from immviz.rooms.sandbox import Assets

_PATIENCE_SECONDS = 30
_FINAL_CODES = (protocol.REFUSED, 1009)

Incoming = Welcome | Ordered | Refusal | Roster | InputError | ConnectionError
"""A ConnectionError lasts until the next Welcome, and an InputError for good."""


class RoomConnection:
    def __init__(self, invitation: Invitation, name: str) -> None:
        """Joins the room, and waits for the spec and the assets."""
        self._invitation = invitation
        self._hello = Hello(version=protocol.VERSION, key=secrets.token_urlsafe(24), name=name)
        self.inbox: SimpleQueue[Incoming] = SimpleQueue()
        self.poses: dict[str, Pose] = {}
        self.wake: Callable[[], None] = lambda: None
        self.assets: Assets = {}
        self._outbox: SimpleQueue[tuple[ClientConnection, str] | None] = SimpleQueue()
        self._closed = threading.Event()
        try:
            self._connection, self.welcome = self._join()
        except (OSError, WebSocketException) as error:
            fix = "Check that `immviz serve` is running, and that this machine can reach it."
            raise MachineError(f"can't join the room at {invitation.address}: {cause_of(error)}. {fix}") from None
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, daemon=True).start()

    def sender(self) -> Callable[[str], None]:
        """A function that sends on the current connection only, so that nothing goes out of order after a drop."""
        connection = self._connection
        return lambda text: self._outbox.put((connection, text))

    def close(self) -> None:
        self._closed.set()
        self._outbox.put(None)
        self._writer.join(2)

    def _refusal(self, reason: str) -> InputError:
        return refuse(f"the room at {self._invitation.address} can't be joined: {printable(reason)}")

    def _open(self) -> socket.socket:
        """Connects, and checks the certificate before any token is sent."""
        invitation = self._invitation
        plain = socket.create_connection((invitation.host, invitation.port), 10)
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if not invitation.is_secure:
            return plain
        context = ssl.create_default_context()
        if invitation.fingerprint:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        secure = context.wrap_socket(plain, server_hostname=invitation.host)
        if invitation.fingerprint not in (None, fingerprint_of(secure.getpeercert(True) or b"")):
            secure.close()
            raise self._refusal("its certificate is not the one in the invitation. Ask the host for a new invitation.")
        return secure

    def _join(self) -> tuple[ClientConnection, Welcome]:
        try:
            with ExitStack() as on_failure:
                opened = on_failure.enter_context(self._open())
                opened.settimeout(None)
                opening = connect(
                    f"ws://{self._invitation.address}/",  # any TLS is in the socket already
                    sock=opened,
                    additional_headers={"Authorization": f"Bearer {self._invitation.token}"},
                    compression=None,
                    max_size=protocol.MAX_SERVER_BYTES,
                    ping_interval=5,
                    ping_timeout=20,
                    close_timeout=1,
                )
                connection = on_failure.enter_context(opening)
                connection.send(self._hello.text)
                welcome = FROM_SERVER.validate_json(connection.recv(_PATIENCE_SECONDS))
                if not isinstance(welcome, Welcome) or welcome.version != protocol.VERSION:
                    raise self._refusal("it speaks another version. Use the same immviz as the host.")
                if not self._hello.has_assets:
                    self.assets = self._download(connection, welcome)
                self._hello = self._hello.model_copy(update={"has_assets": True, "color": welcome.you.color})
                on_failure.pop_all()
                return connection, welcome
        except (InvalidStatus, ConnectionClosed, ValidationError) as error:
            raise self._permanent_error(error) or error from None

    def _permanent_error(self, error: Exception) -> InputError | None:
        """The error to report if trying again would be no use, or else None."""
        if isinstance(error, InvalidStatus) and error.response.status_code in (401, 403):
            return self._refusal("the token is wrong. Ask the host for the invitation again.")
        if isinstance(error, ConnectionClosed) and error.rcvd and error.rcvd.code in _FINAL_CODES:
            return self._refusal(error.rcvd.reason)
        if isinstance(error, ValidationError):
            return self._refusal("it sent a malformed message. Use the same immviz as the host.")
        return error if isinstance(error, InputError) else None

    def _download(self, connection: ClientConnection, welcome: Welcome) -> Assets:
        total, received, assets = sum(asset.size for asset in welcome.assets), 0, dict[tuple[str, str], bytes]()
        if total > protocol.MAX_ASSET_BYTES:
            raise self._refusal("its tables are over 4 GB. Ask the host to share fewer rows.")
        with progress("Receiving the room's tables") as detail:
            for asset in welcome.assets:
                chunks, end = [], received + asset.size
                while received < end:
                    chunks.append(chunk := connection.recv(_PATIENCE_SECONDS, decode=False))
                    received += len(chunk)
                    detail(f"{received / 1e6:,.0f} of {total / 1e6:,.0f} MB")
                if received > end:
                    raise self._refusal("it sent more of a table than it announced. Use the same immviz as the host.")
                assets[asset.kind, asset.name] = b"".join(chunks)
        return assets

    def _deliver(self, message: Incoming) -> None:
        self.inbox.put(message)
        self._wake()

    def _wake(self) -> None:
        if not self._closed.is_set():
            self.wake()

    def _read(self) -> None:
        pause = 0.0
        while not self._closed.wait(pause * random.uniform(0.5, 1)):
            try:
                if pause:
                    self._connection, welcome = self._join()
                    self._deliver(welcome)
                    pause = 0.0
                self._listen()
            except (OSError, WebSocketException, ValidationError, InputError) as error:
                if final := self._permanent_error(error):
                    self._deliver(final)
                    break
                if not pause:
                    self._deliver(ConnectionError())
                pause = min(max(2 * pause, 0.1), 2.0)
        self._connection.close()

    def _listen(self) -> None:
        while True:
            message = FROM_SERVER.validate_json(self._connection.recv())
            if isinstance(message, Poses):
                others = {who: pose for who, pose in message.poses.items() if who != self.welcome.you.id}
                if others != self.poses:
                    self.poses = others
                    self._wake()
            else:
                self._deliver(message)

    def _write(self) -> None:
        while item := self._outbox.get():
            with suppress(ConnectionClosed):  # the reader sees to it
                item[0].send(item[1])
        self._connection.close()
