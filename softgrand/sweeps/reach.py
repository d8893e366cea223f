"""What a user's part can reach: its attributes, its closure, the globals that it names, and so on from those."""

import functools
import gc
import itertools
import logging
import site
import sys
import sysconfig
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from softgrand._parts import name_of

_OURS = ("softgrand", "numpy", "scipy", "numba")
_MOST_ENTRIES = 1000  # A longer container is a table of data, and is not followed to its end.


def reached(part: Any) -> list[Any]:
    """Return the objects that a part reaches, in a fixed order. The code of installed libraries is not entered."""
    home, found = _home(part), [part]
    met = {id(part)}
    for value in found:
        for inner in itertools.islice(filter(gc.is_tracked, _held_by(value, home)), _MOST_ENTRIES):
            if id(inner) not in met:
                met.add(id(inner))
                found.append(inner)
    return found


def modules_of(part: Any) -> set[ModuleType]:
    """Return the user's own modules that a part reaches."""
    kinds = ModuleType, FunctionType, type
    names = {_module_name(value) for value in reached(part) if issubclass(type(value), kinds)}
    return {sys.modules[name] for name in names if name in sys.modules and _is_users(name, _home(part))}


def _held_by(value: Any, home: str) -> list[Any]:
    kind = type(value)
    if kind is FunctionType:
        held = [value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value)]
        if _is_users(_module_name(value), home):
            # A name that is no global may be that of a module, which the function imports as it runs.
            held += [value.__globals__.get(name, sys.modules.get(name)) for name in _names(value.__code__)]
        return held
    if issubclass(kind, ModuleType | type):
        if not _is_users(_module_name(value), home):
            return []
        members = [each for name, each in vars(value).items() if name != "__builtins__"]
        return [*getattr(value, "__bases__", ()), *members]
    # These two lead on to the whole of Numba, and to every stream of the program.
    if str(kind.__module__).startswith("numba."):
        return [getattr(value, "py_func", None)]
    return [] if issubclass(kind, logging.Logger) else gc.get_referents(value)


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *itertools.chain.from_iterable(map(_names, inner))]


def _module_name(value: Any) -> str:
    if isinstance(value, FunctionType):
        # A decorator's wrapper takes on another's `__module__`, so ask its globals where it was written.
        return str(value.__globals__.get("__name__"))
    return str(value.__module__ if isinstance(value, type) else value.__name__)


def _home(part: Any) -> str:
    """Return the part's own package, which is the user's even if it is installed."""
    return name_of(part).partition(":")[0].partition(".")[0]


def _is_users(module: str, home: str) -> bool:
    package, file = module.partition(".")[0], getattr(sys.modules.get(module), "__file__", None)
    if package in _OURS or package in sys.stdlib_module_names:
        return False
    return package in (home, "__main__") or file is None or not _is_installed(file)


@functools.cache
def _is_installed(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).resolve().is_relative_to(Path(folder).resolve()) for folder in folders)
