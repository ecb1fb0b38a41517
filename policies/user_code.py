"""Users' policies: loading them from a file, telling when they change, and pointing into them."""

import hashlib
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from roadwatt.models import errors
from roadwatt.models.errors import InputError, suggestion
from roadwatt.policies.base import Policy
from roadwatt.policies.sharing.base import SharingPolicy

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_NOT_THE_USERS = (
    str(Path(__file__).parent),
    str(Path(errors.__file__).parent),
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    "<frozen",
)
_INCIDENTAL = ("__firstlineno__", "__slotnames__", "__annotations__")
"""Python adds the last two to a class when it is first copied or inspected."""


def load_class(path: Path, name: str, base: type = Policy, key: str = "policy") -> tuple[type[Any], str]:
    """A class that pickles by value, with the modules it imports from beside its file, and a hash of their text.

    It must derive from `base`. Messages begin with `key`.
    """
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{key}: cannot read {path}: {error.strerror}.") from None
    digest = hashlib.sha256(source)
    module = ModuleType(f"roadwatt_policy_{digest.hexdigest()[:16]}")
    module.__file__ = str(path)
    folder = path.resolve().parent
    known = set(sys.modules)
    sys.modules[module.__name__] = module  # Dataclasses look their module up while they are being defined.
    sys.path.insert(0, str(folder))
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: {path} failed to load: {describe(error)}") from error
    finally:
        sys.path.remove(str(folder))
        del sys.modules[module.__name__]
        # cloudpickle takes whatever cannot be imported by value. Forgetting them also lets an edit take effect.
        beside = {key: sys.modules.pop(key) for key in sorted(set(sys.modules) - known) if _is_beside(key, folder)}
    for neighbour in beside.values():
        digest.update(Path(neighbour.__file__).read_bytes() if neighbour.__file__ else b"")

    found = getattr(module, name, None)
    if isinstance(found, type) and issubclass(found, base):
        return found, digest.hexdigest()
    if found is not None:
        raise InputError(f"{key}: {name} in {path} must be a subclass of roadwatt.{base.__name__}.")
    names = [own for own, value in vars(module).items() if isinstance(value, type) and base in value.__mro__[1:]]
    hint = suggestion(name, names) or (f" Write {path}:{names[-1]}." if names else "")
    raise InputError(f"{key}: {path} has no class {name!r}.{hint}" if name else f"{key}: name a class.{hint}")


def _is_beside(module: str, folder: Path) -> bool:
    file = getattr(sys.modules[module], "__file__", None)
    top = module.partition(".")[0]
    return bool(file) and any(Path(str(file)).is_relative_to(folder / entry) for entry in (top, f"{top}.py"))


def code_hash(kind: type) -> str:
    """Of the methods and plain attributes of a class and its bases, and of the files that define them."""
    digest = hashlib.sha256()
    for base in kind.__mro__[: kind.__mro__.index(Policy if issubclass(kind, Policy) else SharingPolicy)]:
        file = getattr(sys.modules.get(base.__module__), "__file__", None)
        if file and base.__module__ != "__main__" and Path(file).is_file():
            digest.update(Path(file).read_bytes())
        for name, value in sorted(vars(base).items()):
            if name not in _INCIDENTAL:
                digest.update(repr((name, *_essence(value, set()))).encode())
    return digest.hexdigest()


def _essence(value: object, seen: set[int]) -> Iterator[object]:
    """What decides how a value behaves, without addresses or line numbers."""
    value = getattr(value, "__func__", None) or getattr(value, "fget", None) or value
    if value is None or isinstance(value, int | float | str | bytes):
        yield value
    elif isinstance(value, np.ndarray | np.generic):
        yield value.tolist()
    elif isinstance(value, tuple):
        for item in value:
            yield from _essence(item, seen)
    elif isinstance(value, list | dict) and id(value) not in seen:
        seen.add(id(value))
        yield from _essence(tuple(value.items() if isinstance(value, dict) else value), seen)
    elif isinstance(value, CodeType):
        yield from _essence((value.co_code, value.co_names, value.co_consts), seen)
    elif inspect.isfunction(value) and id(value) not in seen:
        seen.add(id(value))
        used = inspect.getclosurevars(value)
        outside = tuple(item for _, item in sorted({**used.globals, **used.nonlocals}.items()))
        yield from _essence((value.__code__, value.__defaults__, outside), seen)


def describe(error: BaseException) -> str:
    """An exception, and the last line of the user's own that it passed through."""
    if isinstance(error, SyntaxError):
        return f"{error.msg} ({error.filename}, line {error.lineno})"
    return f"{type(error).__name__}: {error}{raised_at(error)}"


def raised_at(error: BaseException) -> str:
    places = [(_file(frame.f_code, frame.f_globals), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    own = [place for place in places[1:] if not place[0].startswith(_NOT_THE_USERS)] or places[1:2]
    return f" ({own[-1][0]}, line {own[-1][1]})" if own else ""


def defined_at(policy: Policy) -> str:
    decide = inspect.unwrap(getattr(policy.decide, "__func__", policy.decide))
    if not inspect.isfunction(decide):
        return ""
    return f" (decide is in {_file(decide.__code__, decide.__globals__)}, line {decide.__code__.co_firstlineno})"


def _file(code: CodeType, namespace: dict[str, object]) -> str:
    # Code that was pickled by value has lost its file's name, but its globals have not.
    return str(namespace.get("__file__", code.co_filename)) if code.co_filename.startswith("<dyn") else code.co_filename


def built(kind: type[Any], who: str, parameters: Mapping[str, Any]) -> Any:
    """An object of a policy's class. Messages begin with `who`."""
    if inspect.isabstract(kind):
        raise InputError(f"{who}: it must define {' and '.join(sorted(kind.__abstractmethods__))}.")
    known = inspect.signature(kind).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        takes = f"It takes {', '.join(known) or 'none'}."
        unknown = [str(key) for key in parameters if key not in known]
        if unknown:
            raise InputError(*(f"{who}: no parameter {key!r}.{suggestion(key, known)} {takes}" for key in unknown))
    try:
        return kind(**parameters)
    except InputError as error:
        raise InputError(*(f"{who}: {problem}" for problem in error.problems)) from None
    except Exception as error:
        raise InputError(f"{who} could not be created: {describe(error)}") from error


def loaded_entry_point(point: "EntryPoint", base: type, who: str) -> type[Any]:
    try:
        kind = point.load()
    except Exception as error:
        raise InputError(f"{who}: {point.value} failed to load: {describe(error)}") from error
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise InputError(f"{who}: {point.value} must be a subclass of roadwatt.{base.__name__}.")
    return kind
