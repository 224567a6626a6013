"""The command that hosts a room."""

from functools import partial
from pathlib import Path

import click

from immviz.cli.options import FILE, print_warnings, spec_argument
from immviz.spec.location import Location

_log = partial(click.echo, err=True)


@click.command()
@spec_argument
@click.option(
    "--host",
    metavar="ADDRESS",
    default="127.0.0.1",
    show_default=True,
    help="The address to listen on; 0.0.0.0 for all.",
)
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="The port; by default the room's last, or a free one."
)
@click.option("--public-host", metavar="NAME", help="What the invitations call this machine.")
@click.option("--cert", type=FILE, metavar="FILE", help="A PEM certificate, which turns on TLS.")
@click.option("--key", type=FILE, metavar="FILE", help="Its private key, if that is in another file.")
@click.option("--state", type=FILE, metavar="FOLDER", help="Where the room is kept; by default, in your state folder.")
@click.option("--fresh", is_flag=True, help="Discard the kept room and its invitations, and start from SPEC.")
def serve(
    spec: Location,
    host: str,
    port: int | None,
    public_host: str | None,
    cert: Path | None,
    key: Path | None,
    state: Path | None,
    fresh: bool,
) -> None:
    """Host a shared room, and print its invitations.

    Others enter with `immviz view --join URL` or `immviz xr --join URL`.
    """
    import asyncio
    import socket

    from immviz.rooms.invitation import is_loopback
    from immviz.rooms.package import pack
    from immviz.rooms.resuming import resume
    from immviz.rooms.server import Server, listen, load_tls
    from immviz.rooms.store import RoomStore, folder_for

    if key and not cert:
        raise click.UsageError("--key needs --cert.")
    tls = load_tls(cert, key) if cert else None
    store = RoomStore(state or folder_for(spec))
    click.get_current_context().call_on_close(store.close)
    if store.exists and not fresh and str(spec) != "-":
        resume(store, spec, lambda text: _log(f"warning: {text}"))
        _log(f"Resuming the room in {store.folder}. With --fresh, it would start again from {spec}.")
    else:
        package = pack(spec)
        print_warnings(package.warnings)
        store.create(package.value, package.assets)
    if not (tls or is_loopback(host)):
        _log(f"warning: on {host} without TLS, the network can read the tokens and the data. Give --cert and --key.")
    server = Server(store, listen(host, port, store.state.port, _log), tls, _log)
    name = public_host or (socket.gethostname() if host in ("0.0.0.0", "::", "") else host)

    def invite() -> None:
        click.echo(f"edit: {server.invitation(name, True).url}\nview: {server.invitation(name, False).url}")
        _log("Enter with `immviz view --join URL` or `immviz xr --join URL`. Ctrl-C closes the room.")

    asyncio.run(server.run(invite))


COMMANDS = (serve,)
