"""A file's bytes, and the text that they spell."""

import codecs
import gzip
import io
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simval.errors import ModelError

MEGABYTE = 1 << 20
_LONGEST_MESSAGE = 900
ASSUMED_ENCODING = "Windows-1252 (assumed)"

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@contextmanager
def in_file(path: str | Path) -> Iterator[None]:
    """Name the file in any ModelError, and keep it to one line whatever values it quotes."""
    try:
        yield
    except ModelError as error:
        message = f"{path}: {error}"
        if len(message) > _LONGEST_MESSAGE:
            half = _LONGEST_MESSAGE // 2
            message = f"{message[:half]} ... {message[-half:]}"
        line = "".join(character if character.isprintable() else " " for character in message)
        raise ModelError(line) from None


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The contents of an ordinary file, which is refused unread if it is too large."""
    try:
        if path.is_dir():
            raise ModelError("is a folder; name a file in it")
        size = path.stat().st_size
        if not path.is_file():
            raise ModelError("is not an ordinary file; save the data to a file and name that")
        if size > most_bytes:
            raise ModelError(
                f"is {math.ceil(size / MEGABYTE):,} MB, and the limit is "
                f"{most_bytes // MEGABYTE:,} MB; check that it is the right file, and remove "
                "the columns that the model does not need"
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise ModelError(f"no such file; check the path (looked for {path.absolute()})") from None
    except (OSError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot be read ({cause}); check the path and permissions") from None


def gunzipped(data: bytes, most_bytes: int) -> bytes:
    """Unpacked no further than the limit, whatever size the file declares."""
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            while unpacked.tell() <= most_bytes and (piece := packed.read(MEGABYTE)):
                unpacked.write(piece)
    except (EOFError, OSError, zlib.error) as error:
        fault = "is cut short" if isinstance(error, EOFError) else "is damaged"
        raise ModelError(f"is a gzip file that {fault}; copy or export it again") from None
    if unpacked.tell() > most_bytes:
        raise ModelError(
            f"unpacks to more than the limit of {most_bytes // MEGABYTE:,} MB; remove the columns "
            "that the model does not need, or save the table as Parquet"
        )
    return unpacked.getvalue()


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with every line ending as a line feed, and its encoding in words.

    A byte-order mark outranks `encoding`. Unmarked text that is not UTF-8 is taken as Windows-1252:
    the Windows code pages agree on digits and punctuation, so a wrong guess alters no number.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
        described = (encoding or "utf-8").upper()
    except UnicodeError:
        if encoding:
            raise ModelError(
                f"is not valid text in the encoding {encoding}; save it as UTF-8"
            ) from None
        text, described = data.decode("cp1252", errors="replace"), ASSUMED_ENCODING
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ModelError(
            f"is not a text file, since line {line} holds a NUL character; check the path, or "
            "save it as UTF-8 text"
        )
    # Old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), described


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    start = data[:4096]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None
