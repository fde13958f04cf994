"""A flowsheet's files: sending them to a worker that lacks them, and knowing when they change."""

import ast
import hashlib
import importlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from heatweave._runtime.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]
_LARGEST_DATA_FILE = 20_000_000
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/", "/lib/")
_opened: ContextVar[dict[str, bool] | None] = ContextVar("opened", default=None)


@dataclass(frozen=True)
class Sources:
    """A flowsheet, the modules that it imports from beside it, and the data files that they name.

    `code` and `data` hold contents by paths within the flowsheet's folder.
    """

    path: Path
    working_folder: Path
    code: dict[str, bytes]
    data: dict[str, bytes]

    @classmethod
    def gathered(cls, path: Path) -> "Sources":
        path = path.resolve()
        code: dict[str, bytes] = {}
        data: dict[str, bytes] = {}
        waiting = [path]
        try:
            while waiting:
                file = waiting.pop()
                if (name := file.relative_to(path.parent).as_posix()) not in code:
                    code[name] = file.read_bytes()
                    for node in _nodes(code[name]):
                        waiting += _imported(node, path.parent)
                        data |= _named(node, path.parent)
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. Check the path.") from None
        return cls(path, Path.cwd(), code, {n: x for n, x in data.items() if n not in code})

    @contextmanager
    def at_hand(self) -> Iterator[Path]:
        """The flowsheet's path in this process: its own if it is here unchanged, else a copy's."""
        with ExitStack() as stack:
            folder, working = self.path.parent, self.working_folder
            if any(_content(folder / name) != text for name, text in self.code.items()):
                folder = working = Path(
                    stack.enter_context(tempfile.TemporaryDirectory())
                ).resolve()
                for name, content in (self.data | self.code).items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
            if working.is_dir():
                stack.enter_context(chdir(working))
            stack.enter_context(self._imported_afresh(folder))
            yield folder / self.path.name

    @contextmanager
    def _imported_afresh(self, folder: Path) -> Iterator[None]:
        """A worker or a notebook outlives an edit, and must not keep the old module."""
        tops = {name.split("/")[0].removesuffix(".py") for name in self.code}

        def taken_out() -> dict[str, Any]:
            names = [name for name in list(sys.modules) if name.partition(".")[0] in tops]
            own = [
                name for name in names if _lies_in(sys.modules[name], folder / name.split(".")[0])
            ]
            return {name: sys.modules.pop(name) for name in own}

        modules, path, no_bytecode = taken_out(), sys.path[:], sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # it misses an edit of the same length in the same second
        importlib.invalidate_caches()
        try:
            yield
        finally:
            taken_out()
            sys.modules.update(modules)
            sys.path[:], sys.dont_write_bytecode = path, no_bytecode


@contextmanager
def noting_opened_files(opened: dict[str, bool]) -> Iterator[None]:
    """Note each file that this thread opens, and whether it has only ever read it."""
    _listen()
    token = _opened.set(opened)
    try:
        yield
    finally:
        _opened.reset(token)


def digests_of_inputs(opened: dict[str, bool], folder: Path) -> dict[str, str]:
    """Of the user's own files that were only read. Those in `folder` are named within it."""
    libraries = [f"{place}{os.sep}" for place in (Path(os.__file__).parent, PACKAGE)]
    skipped, found = (*_SYSTEM_FOLDERS, *libraries, f"{os.path.expanduser('~')}{os.sep}."), {}  # noqa: PTH111
    for name, is_only_read in list(opened.items()):
        is_library = "site-packages" in name or "dist-packages" in name
        is_beside = name.startswith(f"{folder}{os.sep}")
        if is_only_read and not is_library and (is_beside or not name.startswith(skipped)):
            with suppress(ValueError):
                name = source_from_cache(name)
            if (content := digest(Path(name))) is not None:
                found[os.path.relpath(name, folder) if is_beside else name] = content
    return found


def digest(file: Path) -> str | None:
    content = _content(file)
    return None if content is None else hashlib.sha256(content).hexdigest()


@cache
def _listen() -> None:
    def hear(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and (opened := _opened.get()) is not None:
            with suppress(TypeError, OSError):  # a descriptor, and not a path
                name = os.path.abspath(os.fsdecode(details[0]))  # noqa: PTH100
                writes = details[2] & (os.O_WRONLY | os.O_RDWR)
                opened[name] = opened.get(name, True) and not writes

    sys.addaudithook(hear)


def _content(file: Path) -> bytes | None:
    try:
        return file.read_bytes() if file.is_file() else None
    except (OSError, ValueError):
        return None


def _nodes(source: bytes) -> Iterator[ast.AST]:
    with suppress(SyntaxError, ValueError):  # running the file reports these, with their line
        yield from ast.walk(ast.parse(source))


def _imported(node: ast.AST, folder: Path) -> list[Path]:
    """A package counts whole, so imports relative to it need no following."""
    names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
    if isinstance(node, ast.ImportFrom) and node.module and not node.level:
        names = [node.module]
    tops = [folder / top for name in names if (top := name.partition(".")[0]) != "heatweave"]
    files = (file for top in tops for file in (top.with_suffix(".py"), *sorted(top.rglob("*.py"))))
    return [file for file in files if file.is_file()]


def _named(node: ast.AST, folder: Path) -> dict[str, bytes]:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        name = Path(node.value)
        with suppress(OSError, ValueError):
            is_inside = not name.is_absolute() and ".." not in name.parts
            file = folder / name
            if is_inside and file.is_file() and file.stat().st_size <= _LARGEST_DATA_FILE:
                return {name.as_posix(): file.read_bytes()}
    return {}


def _lies_in(module: Any, top: Path) -> bool:
    """Whether the module is `top`.py, or part of the package `top`."""
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", [])), "")
    return Path(place) == top.with_suffix(".py") or Path(place).is_relative_to(top)
