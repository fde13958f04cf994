"""Functions as bytes, also those whose module another process cannot import."""

import functools
import io
import pickle
import sys
from collections.abc import Callable
from importlib.machinery import PathFinder
from types import FunctionType
from typing import Any

import cloudpickle

from heatweave._runtime.errors import InputError

CACHED_FUNCTION = type(functools.cache(len))
_STAY_HERE = "Create what it needs inside the function, or run it in this process with workers=0."


def pack(thing: Any) -> bytes:
    packed = io.BytesIO()
    pickler = _Pickler(packed)
    try:
        pickler.dump(thing)
    except Exception as error:
        raise InputError(
            f"The function cannot be sent to another process ({error}). {_STAY_HERE}"
        ) from None
    finally:
        for module in pickler.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


@functools.lru_cache(maxsize=4)  # so that a function keeps its own caches from call to call
def unpack_function(packed: bytes) -> Callable[..., Any]:
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"A worker cannot load the function ({type(error).__name__}: {error}). {_STAY_HERE}"
        ) from None


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.by_value: list[Any] = []

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType | type | CACHED_FUNCTION):
            name = thing.__module__
            importable = _is_importable(name)
            registered = cloudpickle.list_registry_pickle_by_value()
            if not importable and name in sys.modules and name not in registered:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self.by_value.append(sys.modules[name])
            # cloudpickle would send only the name of a function under @cache.
            if isinstance(thing, CACHED_FUNCTION) and (not importable or "<" in thing.__qualname__):
                return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def _is_importable(name: str) -> bool:
    """Not so a script, a notebook, a flowsheet file, or a module loaded from a path."""
    if name == "__main__" or name not in sys.modules:
        return False
    if "." in name or hasattr(sys.modules[name], "__path__") or name in sys.stdlib_module_names:
        return True
    spec = PathFinder.find_spec(name)
    return spec is not None and spec.origin == getattr(sys.modules[name], "__file__", None)
