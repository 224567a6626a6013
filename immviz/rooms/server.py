"""A room's server: listening, tokens, TLS, and the first check of each message."""

import asyncio
import errno
import hmac
import logging
import re
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from pydantic import ValidationError
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from immviz.problems import MachineError, cause_of, refuse
from immviz.rooms import protocol
from immviz.rooms.invitation import Invitation, fingerprint_of
from immviz.rooms.peer import Peer
from immviz.rooms.protocol import FROM_CLIENT, REFUSED, Hello, Pose, Proposal
from immviz.rooms.room import Room
from immviz.rooms.store import RoomStore

_HELLO_SECONDS = 10
_SILENT = logging.Logger("immviz.rooms", logging.CRITICAL + 1)
"""At its lowest level, websockets would log the headers, and so the token."""


@dataclass(frozen=True)
class Tls:
    context: ssl.SSLContext
    fingerprint: str


def load_tls(certificate: Path, key: Path | None) -> Tls:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key)
        first = re.findall(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", certificate.read_text(), re.S)[0]
    except (OSError, ValueError, IndexError) as error:
        fix = "Give a PEM certificate, and its --key."
        raise refuse(f"{certificate} can't be used: {cause_of(error)}. {fix}") from None
    return Tls(context, fingerprint_of(ssl.PEM_cert_to_DER_cert(first)))


def listen(host: str, port: int | None, last_port: int, log: Callable[[str], None]) -> socket.socket:
    """A listening socket. Without a `port` it takes the last one if that is free, so that invitations stay valid."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, last_port if port is None else port), family=family)
    except OSError as error:
        # Windows reserves other ranges of ports at each boot, and denies access to them.
        if port is None and last_port and error.errno in (errno.EADDRINUSE, errno.EACCES):
            log(f"Port {last_port} is taken, so the earlier invitations no longer lead here. Send the new ones.")
            return listen(host, 0, 0, log)
        raise MachineError(f"can't listen on {host}: {cause_of(error)}. Give another --host or --port.") from None


class Server:
    def __init__(self, store: RoomStore, listener: socket.socket, tls: Tls | None, log: Callable[[str], None]) -> None:
        self._store, self._listener, self._tls, self._log = store, listener, tls, log
        self._room = Room(store)
        self._connections = 0
        store.state.port = listener.getsockname()[1]

    def invitation(self, host: str, can_edit: bool) -> Invitation:
        state = self._store.state
        token = state.edit_token if can_edit else state.view_token
        return Invitation(host, state.port, token, self._tls is not None, self._tls.fingerprint if self._tls else None)

    async def run(self, on_ready: Callable[[], None]) -> None:
        async with serve(
            self._handle_connection,
            sock=self._listener,
            ssl=self._tls.context if self._tls else None,
            process_request=self._admit,
            compression=None,
            max_size=protocol.MAX_CLIENT_BYTES,
            max_queue=4,
            ping_interval=5,
            ping_timeout=20,
            close_timeout=1,
            server_header=None,
            logger=_SILENT,
        ):
            try:
                self._store.compact()
                on_ready()
                await self._room.run()
            except OSError as error:  # going on would acknowledge edits that a crash could lose
                where = self._store.folder
                raise MachineError(f"{where} can't be written: {cause_of(error)}. Fix it, and serve again.") from None

    def _rights(self, request: Request | None) -> tuple[bool, bool]:
        """Whether a request's token is the one to edit, and whether it is the one to view."""
        given = "".join(request.headers.get_all("Authorization") if request else ()).encode(errors="replace")
        tokens = (self._store.state.edit_token, self._store.state.view_token)
        edits, views = (hmac.compare_digest(given, f"Bearer {token}".encode()) for token in tokens)
        return edits, views

    def _admit(self, connection: ServerConnection, request: Request) -> Response | None:
        if "Origin" in request.headers:
            return connection.respond(HTTPStatus.FORBIDDEN, "A web page can't join. Use `immviz view --join`.\n")
        if not any(self._rights(request)):
            return connection.respond(HTTPStatus.UNAUTHORIZED, "The token is wrong.\n")
        return None

    async def _handle_connection(self, connection: ServerConnection) -> None:
        self._connections += 1
        try:
            # asyncio does this only for a socket that it made. Without it, an edit waits for the last poses' ACK.
            connection.transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            if self._connections > protocol.MAX_PEOPLE:
                await connection.close(1013, f"the room is full, with {protocol.MAX_PEOPLE} people. Try again later.")
                return
            hello = FROM_CLIENT.validate_json(await asyncio.wait_for(connection.recv(), _HELLO_SECONDS))
            if isinstance(hello, Hello) and hello.version == protocol.VERSION:
                await self._serve_peer(connection, hello)
            else:
                await connection.close(REFUSED, f"it needs a hello of version {protocol.VERSION}. Use the same immviz.")
        except ValidationError:
            await connection.close(REFUSED, "a message was malformed. Use the same immviz as the host.")
        except (ConnectionClosed, OSError):
            pass
        except Exception as error:  # a fault of ours that one client met is no reason to close the room
            self._log(f"A client was sent away after an internal error: {error!r}")
            await connection.close(REFUSED, "the server met an internal error. Join again.")
        finally:
            self._connections -= 1

    async def _serve_peer(self, connection: ServerConnection, hello: Hello) -> None:
        room = self._room
        peer = Peer(connection, room.person_for(hello, self._rights(connection.request)[0]))
        assets = () if hello.has_assets else self._store.assets.values()
        writer = asyncio.create_task(peer.write(room.enter(peer).text, assets))
        self._log(f"{peer.person.name} joined.")
        try:
            async for text in connection:
                message = FROM_CLIENT.validate_json(text)
                if room.peers.get(peer.person.id) is not peer:
                    break
                if isinstance(message, Pose):
                    room.move(peer, message)
                elif isinstance(message, Proposal):
                    room.propose(peer, message)
                await peer.pace(len(text))
        finally:
            room.leave(peer)
            writer.cancel()
            with suppress(OSError):
                self._log(f"{peer.person.name} left.")
