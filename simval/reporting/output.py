"""Writing files so that a failed or killed run leaves the earlier ones whole."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from simval.errors import ModelError


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Make the folder, and refuse now what could not be written after a long run."""
    with _refused(folder):
        if folder.exists() and not folder.is_dir():
            raise ModelError(f"{folder}: is a file; name a folder for the output")
        folder.mkdir(parents=True, exist_ok=True)
        probe = _draft_in(folder)
        probe.touch(exist_ok=False)
        probe.unlink()
        for name in names:
            if (folder / name).is_dir():
                raise ModelError(f"{folder / name}: is a folder; move it, or write elsewhere")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    draft = _draft_in(path.parent)
    try:
        with _refused(path):
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_files(folder: Path, contents: Mapping[str, bytes]) -> list[Path]:
    """No file is replaced until all have been written, so that they stay a set."""
    check_writable(folder, contents)
    with ExitStack() as stack:
        for name, data in contents.items():
            file = stack.enter_context(replacing(folder / name))
            file.write(data)
            file.flush()
    return [folder / name for name in contents]


def _draft_in(folder: Path) -> Path:
    return folder / f".simval-{secrets.token_hex(6)}.tmp"


@contextmanager
def _refused(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ModelError(
            f"{path}: cannot be written ({error.strerror or error}); check the path, the "
            "permissions and the free space, and that no other program has it open"
        ) from None
