"""Finished calls on disk: one JSON file each, which is there whole or not at all."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

import platformdirs

from heatweave._runtime.atomic import write_whole
from heatweave._runtime.errors import InputError
from heatweave._runtime.workers.fingerprint import fingerprint
from heatweave.version import __version__

_VERSION = 1


class Store:
    """Values by key, both as JSON can hold them. Several processes may share one.

    `inputs` is all that the values depend on beside their keys, as `fingerprint` takes it. Other
    inputs, or another version of Heatweave, get another subfolder and so see none of the values.
    The folder is by default $HEATWEAVE_CACHE, or else in the user's cache folder.
    """

    def __init__(self, inputs: Any, folder: str | os.PathLike[str] | None = None) -> None:
        folder = (
            folder or os.environ.get("HEATWEAVE_CACHE") or platformdirs.user_cache_dir("heatweave")
        )
        self.folder = Path(folder).expanduser().absolute() / fingerprint(inputs, __version__)
        self.put(None, None)  # a bad folder is found before the first dear call
        self._path(None).unlink(missing_ok=True)

    def get(self, key: Any) -> Any:
        """None if there is none, or its file is damaged."""
        try:
            content = json.loads(self._path(key).read_bytes())
            return content["value"] if content["version"] == _VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put(self, key: Any, value: Any) -> None:
        text = json.dumps({"version": _VERSION, "key": key, "value": value})
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_whole(self._path(key), text.encode())
        except (OSError, InputError):
            raise InputError(
                f"Cannot keep finished runs in {self.folder.parent}. Set HEATWEAVE_CACHE to a "
                "folder that you can write to, on a disk with room."
            ) from None

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, key: Any) -> Path:
        return self.folder / f"{fingerprint(json.dumps(key, sort_keys=True))}.json"
