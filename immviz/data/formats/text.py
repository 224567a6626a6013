"""Guesses a text file's encoding, converts it to UTF-8, and searches its bytes."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from immviz.data.scratch import Scratch
from immviz.problems import quoted, refuse

_CHUNK = 1 << 22
_CACHED_CHUNK = 1 << 18
_MIXED = "utf-8-sig"
"""Stands for UTF-8 with a few stray bytes."""
_CODE_PAGES = "cp1251 koi8_r cp1253 cp1255 cp1256 cp874 cp932 euc_jp gb18030 big5 cp949 cp1250 cp1252 mac_roman cp850"


def guess_encoding(sample: bytes) -> tuple[str, bool]:
    """The encoding, and whether it is certain."""
    if sample.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32", True
    if sample.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", True
    even, odd = sample[0:2000:2].count(0), sample[1:2000:2].count(0)
    if max(even, odd) > len(sample[:2000]) / 6 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le", True
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return _guess_code_page(sample), False
    return "utf-8", True


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("immviz-cp1252", _as_cp1252)


def _guess_code_page(sample: bytes) -> str:
    as_utf8 = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return _MIXED
    lines = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:300])
    runs = re.findall(rb"[\x80-\xff]+", lines)
    # Western text has its accents one at a time, where other scripts have whole words of them.
    is_western = sum(map(len, runs)) < 1.6 * len(runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", lines)
    if is_western:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=_CODE_PAGES.split()).best()
    return best.encoding if best else "latin-1"


def encoding_warning(encoding: str, sample: bytes) -> str:
    if encoding == _MIXED:
        return "is UTF-8 but for a few bytes, which were read as cp1252. Save it again as UTF-8."
    word = re.search(r"\w*[^\x00-\x7f]\w*", sample.decode(encoding, "replace"))
    example = f", which gives {quoted(word[0])}" if word else ""
    return f"is not UTF-8, and was read as {encoding}{example}. If that is wrong, set data.format.encoding."


def chunks_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk


def _passing_chunks(path: Path) -> Iterator[bytearray]:
    """Like `chunks_of` but faster, as each chunk overwrites the last in a buffer that stays in the CPU's cache."""
    buffer = bytearray(_CACHED_CHUNK)
    with path.open("rb", buffering=0) as file:
        while length := file.readinto(buffer):
            yield buffer if length == len(buffer) else buffer[:length]


def has_quotes(path: Path) -> bool:
    return any(b'"' in chunk for chunk in _passing_chunks(path))


def count_lines(path: Path) -> int:
    count, is_ended = 0, True
    for chunk in _passing_chunks(path):
        count += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        is_ended = chunk.endswith(b"\n")
    return count + (not is_ended)


def _first_invalid_chunk(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    chunk = b""
    try:
        for chunk in chunks_of(path):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return chunk + b"\n"
    return None


def as_utf8(path: Path, encoding: str | None, scratch: Scratch, thorough: bool) -> tuple[Path, list[str]]:
    """The file or a UTF-8 copy of it, and any warnings. Unless `thorough`, only its start decides the encoding."""
    warnings = []
    if encoding is None:
        sample = next(chunks_of(path), b"")
        encoding, certain = guess_encoding(sample)
        if encoding == "utf-8" and thorough and (invalid := _first_invalid_chunk(path)):
            sample, encoding, certain = invalid, _guess_code_page(invalid), False
        if not certain:
            warnings.append(encoding_warning(encoding, sample))
    elif codecs.lookup(encoding).name == "utf-8" and thorough and _first_invalid_chunk(path):
        raise refuse("the file is not UTF-8. Name its real encoding, or remove this key.", "format", "encoding")
    if codecs.lookup(encoding).name == "utf-8":
        return path, warnings
    errors = "immviz-cp1252" if warnings and encoding == _MIXED else "strict"
    try:
        return scratch.write(text.encode() for text in codecs.iterdecode(chunks_of(path), encoding, errors)), warnings
    except UnicodeError:
        raise refuse(f"is not {encoding} throughout. Set data.format.encoding, or save it as UTF-8.") from None
