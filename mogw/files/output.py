"""Output files: checked before the calculation, and never left half written."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mogw.errors import InputError


def check_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only.")
        if not _is_stream(path):
            _draft_of(path).touch()
            _draft_of(path).unlink()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` once it is whole."""
    if _is_stream(path):
        yield path
        return
    target, draft = path.resolve(), _draft_of(path)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/stdout."""
    return (path.exists() and not path.is_file()) or path.parent == Path("/dev")


def _draft_of(path: Path) -> Path:
    """The name is fixed, so that what a killed run leaves behind is taken up by the next."""
    target = path.resolve()
    return target.with_name(f".{target.name}.part")
