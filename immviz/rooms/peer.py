"""One connection to the server. Nothing that it does, or fails to do, makes the server wait."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import suppress

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from immviz.rooms.protocol import MAX_SERVER_BYTES, Person

MESSAGES_PER_SECOND = 150
_BYTES_PER_SECOND = 2 << 20
_BURST_SECONDS = 1.0
_MAX_BACKLOG_BYTES = 2 * MAX_SERVER_BYTES
_CHUNK_BYTES = 1 << 18


class Peer:
    def __init__(self, connection: ServerConnection, person: Person) -> None:
        self.connection, self.person = connection, person
        self.pose: str | None = None
        self.holds: list[str] = []
        """The views that it asks for. It may not have got them."""
        self.poses_seen = -1
        self._outbox: asyncio.Queue[str] = asyncio.Queue()
        self._backlog = 0
        self._busy_until = 0.0

    @property
    def is_behind(self) -> bool:
        return self._backlog > 0

    def send(self, text: str) -> None:
        """Queues a message. A client that falls far behind is cut off, and gets a snapshot when it reconnects."""
        self._backlog += len(text)
        if self._backlog > _MAX_BACKLOG_BYTES:
            self.drop()
        else:
            self._outbox.put_nowait(text)

    def drop(self) -> None:
        self.connection.transport.abort()

    async def write(self, welcome: str, assets: Iterable[bytes]) -> None:
        with suppress(ConnectionClosed):
            await self.connection.send(welcome)
            for content in (memoryview(asset) for asset in assets):
                for start in range(0, len(content), _CHUNK_BYTES):
                    await self.connection.send(content[start : start + _CHUNK_BYTES])
                    await asyncio.sleep(0)
            while True:
                await self.connection.send(text := await self._outbox.get())
                self._backlog -= len(text)

    async def pace(self, size: int) -> None:
        """Rate-limits the reading of a client that sends too much, so that only it waits."""
        now = time.perf_counter()
        self._busy_until = max(self._busy_until, now) + max(1 / MESSAGES_PER_SECOND, size / _BYTES_PER_SECOND)
        await asyncio.sleep(max(self._busy_until - now - _BURST_SECONDS, 0))
