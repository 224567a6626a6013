"""Downloads http(s) URLs, with a time-out and a size limit."""

import http.client
import math
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from urllib.parse import quote, urlsplit

from immviz import __version__
from immviz.data.progress import progress
from immviz.problems import printable, refuse
from immviz.spec.source import Data

_BUSY = (429, 503)
_MAX_TRIES = 5


def url_label(url: str) -> str:
    """The URL for messages: without the user and the query, where tokens are often kept."""
    scheme, _, rest = url.partition("://")
    address, slash, path = rest.partition("/")
    return printable(f"{scheme}://{address.rpartition('@')[2]}{slash}{path}".split("?")[0].split("#")[0])


def _retry_after(headers: Message) -> float | None:
    """The seconds that a server asks a client to wait, or None if it doesn't say."""
    text = headers.get("Retry-After", "").strip()
    if text.isascii() and text.isdecimal():
        return int(text[:12])
    try:
        # By the server's own clock, which may differ from this machine's.
        now = parsedate_to_datetime(headers["Date"]) if "Date" in headers else datetime.now(UTC)
        then, now = (each.replace(tzinfo=each.tzinfo or UTC) for each in (parsedate_to_datetime(text), now))
        return max((then - now).total_seconds(), 0)
    except (ValueError, OverflowError):
        return None


def _response(
    opener: urllib.request.OpenerDirector,
    request: urllib.request.Request,
    deadline: float,
    detail: Callable[[str], None],
) -> http.client.HTTPResponse:
    """The server's response. If it is busy and says for how long, it is asked again, until the deadline."""
    tries = 0
    while True:
        try:
            response: http.client.HTTPResponse = opener.open(request, timeout=max(deadline - time.perf_counter(), 0.01))
            return response
        except urllib.error.HTTPError as error:
            error.close()
            seconds, tries = _retry_after(error.headers) if error.code in _BUSY else None, tries + 1
            if seconds is None or tries == _MAX_TRIES or time.perf_counter() + seconds > deadline:
                raise
        detail(f"(the server asks for a wait of {seconds:.0f} s)")
        time.sleep(seconds)


def download(data: Data) -> Iterator[bytes]:
    assert data.url is not None
    label, deadline = url_label(data.url), time.perf_counter() + data.timeout
    too_slow = refuse(f'{label} took over {data.timeout:g} s. Try again, or raise "timeout".', "url")
    too_large = refuse(f'{label} is over {data.max_bytes:,} bytes. Raise "maxBytes", or use a local copy.', "url")
    # Only these handlers, so that a redirect can't lead to a local file or to another protocol.
    opener = urllib.request.OpenerDirector()
    for name in ("Proxy", "Unknown", "HTTP", "HTTPS", "HTTPDefaultError", "HTTPRedirect"):
        opener.add_handler(getattr(urllib.request, f"{name}Handler")())
    opener.add_handler(urllib.request.HTTPErrorProcessor())
    try:
        if "@" in urlsplit(data.url).netloc:
            raise refuse("a spec must not hold a password. Download the file, and give its path.", "url")
        address = quote(data.url, safe="%/:=&?~#+!$,;'@()*[]")
        request = urllib.request.Request(address, headers={"User-Agent": f"immviz/{__version__}"})
        with progress(f"Downloading {label}") as detail, _response(opener, request, deadline, detail) as response:
            expected, received = response.length, 0
            if (expected or 0) > data.max_bytes:
                raise too_large
            while chunk := response.read1(1 << 20):
                received += len(chunk)
                if received > data.max_bytes or time.perf_counter() > deadline:
                    raise too_large if received > data.max_bytes else too_slow
                total = f" of {expected / 1e6:,.0f}" if expected else ""
                detail(f"({received / 1e6:,.0f}{total} MB)")
                yield chunk
            if expected and received < expected:
                raise refuse(f"{label} broke off after {received:,} of {expected:,} bytes. Try again.", "url")
    except urllib.error.HTTPError as error:
        answer = f"{label} answered {error.code} {printable(str(error.reason))}"
        if error.code in _BUSY and (seconds := _retry_after(error.headers) or 0) > deadline - time.perf_counter():
            message = f'{answer}, and asks for a wait of {math.ceil(seconds):,} s. Try again then, or raise "timeout".'
            raise refuse(message, "url") from None
        raise refuse(f"{answer}. {'Try again later' if error.code in _BUSY else 'Check the URL'}.", "url") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            raise too_slow from None
        text = printable(str(cause)) if isinstance(cause, OSError | str) else type(cause).__name__
        raise refuse(f"{label} can't be fetched: {text}. Check the URL and the network.", "url") from None
