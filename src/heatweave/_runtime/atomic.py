"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from heatweave._runtime.errors import InputError


def write_whole(path: Path, content: bytes) -> None:
    """What was at `path` stays there until all of `content` is on the disk."""
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    with writing(path):
        file = draft.open("xb")
        try:
            with file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure, such as a full disk, into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Choose another place, or close the file if it is open."
        ) from None
