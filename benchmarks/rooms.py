"""How soon an edit reaches everyone in a room of 32 who all send poses at 30 Hz.

The server is `immviz serve`, with its journal on the disk of the temporary folder. The clients share this process. All
receive every message and validate every edit, but only one parses the poses: each would have a machine of its own for
that. An edit's time runs from its sending until the last client has it.
"""

import asyncio
import math
import secrets
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack
from pathlib import Path

from websockets.asyncio.client import ClientConnection, connect

from common import verdict
from immviz.rooms.invitation import Invitation, read_invitation
from immviz.rooms.protocol import FROM_SERVER, VERSION, Hello, Ordered, Pose, Proposal

CLIENTS, POSES_PER_SECOND, EDITS, EDITS_PER_SECOND = 32, 30, 300, 19
DEMO = Path(__file__).parents[1] / "immviz/demo/penguins.yaml"


async def measure(invitation: Invitation) -> tuple[list[float], float, float]:
    """Each edit's milliseconds, and how many poses a client sent and how many batches it got in a second."""
    sent: list[float] = []
    arrivals: list[list[float]] = [[] for _ in range(EDITS)]
    counts = Counter[str]()

    async def listen(connection: ClientConnection) -> None:
        async for text in connection:
            if isinstance(text, str) and text.startswith('{"type":"poses"') and connection is not clients[0]:
                counts["poses"] += 1
            elif isinstance(text, str):
                counts[(message := FROM_SERVER.validate_json(text)).type] += 1
                if isinstance(message, Ordered):
                    arrivals[message.n - 1].append(time.perf_counter())

    async def move(connection: ClientConnection, due: float) -> None:
        while True:
            await asyncio.sleep((due := due + 1 / POSES_PER_SECOND) - time.perf_counter())
            place = [round(math.sin(due + part), 4) for part in range(7)]
            await connection.send(Pose(head=place, hands=[place, place], headset=True).text)
            counts["sent"] += 1

    async with AsyncExitStack() as stack:
        url, headers = f"ws://{invitation.address}/", {"Authorization": f"Bearer {invitation.token}"}
        clients, tasks = [], []
        for index in range(CLIENTS):
            clients.append(
                client := await stack.enter_async_context(connect(url, additional_headers=headers, proxy=None))
            )
            await client.send(Hello(version=VERSION, key=secrets.token_hex(), name=f"Client {index}").text)
            tasks.append(asyncio.create_task(listen(client)))
        began = time.perf_counter()
        tasks += [asyncio.create_task(move(c, began + i / CLIENTS / POSES_PER_SECOND)) for i, c in enumerate(clients)]
        for n in range(1, EDITS + 1):
            await asyncio.sleep(began + 1 + n / EDITS_PER_SECOND - time.perf_counter())
            brush = {"shape": "box", "min": [0, 0], "max": [n / EDITS, 1]}
            steps = [{"op": "insert", "path": ["brushes", CLIENTS], "value": brush}]
            if n > CLIENTS:
                steps.append({"op": "remove", "path": ["brushes", 0]})
            sent.append(time.perf_counter())
            await clients[n % CLIENTS].send(Proposal(n=n, steps=steps).text)
        await asyncio.sleep(1)
        client_seconds = CLIENTS * (time.perf_counter() - began)
        for task in tasks:
            task.cancel()
    assert all(len(times) == CLIENTS for times in arrivals), "an edit did not reach everyone"
    delays = [1000 * (max(times) - start) for start, times in zip(sent, arrivals, strict=True)]
    return delays, counts["sent"] / client_seconds, counts["poses"] / client_seconds


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "immviz", "serve", str(DEMO), "--state", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            try:
                delays, sent, got = asyncio.run(measure(read_invitation(server.stdout.readline().split()[1])))
            finally:
                server.kill()
    print(f"Each of {CLIENTS} clients sent {sent:.1f} poses a second, and got everyone's {got:.1f} times a second.")
    print(f"{EDITS} edits: median {statistics.median(delays):.1f} ms, slowest {max(delays):.1f} ms")
    return verdict(
        "An edit reaches everyone, 95th percentile", statistics.quantiles(delays, n=20)[-1], " ms", at_most=50
    )


if __name__ == "__main__":
    sys.exit(not main())
