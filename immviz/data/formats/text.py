"""Guesses a text file's encoding, and converts it to UTF-8."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from immviz.data.scratch import Scratch
from immviz.problems import quoted, refuse

_CHUNK = 1 << 22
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
