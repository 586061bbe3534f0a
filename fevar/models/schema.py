"""From the tables of a problem file to frozen dataclasses and back, with checks.

A field's annotation says what it takes: a plain type, a `Literal`, a class with a `parse` method,
another such dataclass, or a tuple of any of these. A plain type may have a `Literal` or a tuple beside it.
"""

import dataclasses
import math
import re
import reprlib
from collections.abc import Callable, Collection, Iterator
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from fevar.errors import InputError, suggestion

T = TypeVar("T")
Check = tuple[Callable[[Any], bool], str]
POSITIVE: Check = (lambda value: value > 0, "must be positive")
NOT_NEGATIVE: Check = (lambda value: value >= 0, "must not be negative")


_MOST_FAULTS = 4  # named in one message
_MISPLACED = " It belongs to the whole problem: move the line `{} = …` above the first [table] of the file."
# What other programs and textbooks call a key.
_OTHER_NAMES = {
    "young": "e emod youngs youngs_modulus young_modulus elastic_modulus modulus stiffness",
    "poisson": "nu ν prxy poissons poissons_ratio poisson_ratio",
    "expansion": "alpha α cte thermal_expansion",
    "coefficient": "mu μ friction_coefficient",
    "plasticity": "plastic yield yield_stress yield_strength sigma_y hardening",
    "stress": "yield yield_stress yield_strength sigma_y",
    "yield_stress": "tau tau_y tau0 g",
    "viscosity": "mu μ eta",
    "load": "f rhs source",
    "tol": "tolerance rtol eps",
    "on": "boundary group where region",
}


def key(default: Any, help: str, check: Check | None = None) -> Any:
    """A key of a table. A default of `...` makes it required. The default is parsed like a given value."""
    return dataclasses.field(metadata={"default": default, "help": help, "check": check})


def parse(kind: type[T], table: Any, path: str = "", outer: Collection[str] = ()) -> T:
    """The dataclass `kind` from a table, which stands at the dotted `path` in a problem with the keys `outer`."""
    if not isinstance(table, dict):
        example = getattr(kind, "example", None)
        hint = f" Write it as {example(table)}." if example else ""
        raise InputError(f"{path} must be a table of keys, not {table!r}.{hint}")
    prefix = f"{path}." if path else ""
    fields = {field.name: field.metadata for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    faults = [
        f"Unknown key {prefix + name!r}.{_MISPLACED.format(name) if name in outer else _meant(name, fields)}"
        for name in table
        if name not in fields
    ]
    if faults:
        raise InputError(f"{' '.join(faults[:_MOST_FAULTS])} The keys here: {', '.join(fields)}.")
    values = {}
    for name, annotation in get_type_hints(kind).items():
        given = fields[name]["default"] if table.get(name) is None else table[name]
        if given is ...:
            raise InputError(f"The key {prefix + name!r} is missing. It is {fields[name]['help']}.")
        values[name] = value = _convert(
            annotation, given, prefix + name, outer if path else [*fields, "model"]
        )
        if value is not None and (check := fields[name]["check"]) and not check[0](value):
            raise InputError(f"{prefix + name} = {_abridged(given)} {check[1]}.")
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def unparse(value: Any) -> Any:
    """Plain data that `parse` turns into the same settings again."""
    if hasattr(value, "source"):
        return value.source
    if dataclasses.is_dataclass(value):
        table = {field.name: unparse(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {name: entry for name, entry in table.items() if entry is not None}
    return [unparse(entry) for entry in value] if isinstance(value, tuple) else value


def leaves(value: Any) -> Iterator[Any]:
    """The formulas, selections and plain values of some settings."""
    if isinstance(value, tuple):
        for entry in value:
            yield from leaves(entry)
    elif dataclasses.is_dataclass(value) and not hasattr(value, "source"):
        for field in dataclasses.fields(value):
            yield from leaves(getattr(value, field.name))
    else:
        yield value


def _abridged(given: Any) -> str:
    """The beginning of a value. The tables in a list are left out, since each may be long."""
    abridger = reprlib.Repr()
    abridger.maxlevel = 1 if isinstance(given, list) and any(isinstance(e, dict) for e in given) else 2
    return abridger.repr(given)


def _meant(name: str, known: Collection[str]) -> str:
    word = re.sub(r"['’]", "", name.lower()).replace("-", "_").replace(" ", "_")
    meant = [key for key, others in _OTHER_NAMES.items() if key in known and word in others.split()]
    return f" Did you mean {meant[0]!r}?" if meant else suggestion(name, known)


def _convert(annotation: Any, value: Any, path: str, outer: Collection[str]) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        if value is None:
            return None
        kinds = [kind for kind in arguments if kind is not NoneType]
        is_word = isinstance(value, str) and value.isalpha()
        words = [kind for kind in kinds if is_word and get_origin(kind) is Literal]
        lists = [kind for kind in kinds if isinstance(value, list | tuple) and get_origin(kind) is tuple]
        return _convert([*words, *lists, *kinds][0], value, path, outer)
    if origin is Literal:
        if value not in arguments:
            choices = ", ".join(arguments)
            raise InputError(
                f"{path} = {value!r} is unknown.{suggestion(str(value), arguments)} Choose from {choices}."
            )
        return value
    if origin is tuple:
        entries = [value] if isinstance(value, dict) or arguments[0] is type(value) is str else value
        if not isinstance(entries, list):
            is_table = dataclasses.is_dataclass(arguments[0]) and not hasattr(arguments[0], "parse")
            wanted = "a table of keys" if is_table else "a list in square brackets, such as [0, -10]"
            raise InputError(f"{path} must be {wanted}, not {value!r}.")
        return tuple(
            _convert(arguments[0], entry, f"{path}.{n}", outer) for n, entry in enumerate(entries, 1)
        )
    if hasattr(annotation, "parse"):
        return annotation(key=path) if value is None else annotation.parse(value, path)
    if dataclasses.is_dataclass(annotation):
        return parse(annotation, value, path, outer)  # type: ignore[arg-type]
    return _scalar(annotation, value, path)


def _scalar(kind: type, value: Any, path: str) -> Any:
    if kind in (int, float) and type(value) in (int, float) and abs(value) < 1e300 and not math.isnan(value):
        if kind is float or value == int(value):
            return kind(value)
    elif type(value) is kind and kind in (str, bool):
        return value
    wanted = {int: "a whole number", float: "a finite number", bool: "true or false", str: "text in quotes"}[
        kind
    ]
    comma = " Write decimals with a point, not a comma." if re.fullmatch(r"-?\d+,\d.*", str(value)) else ""
    raise InputError(f"{path} must be {wanted}, not {value!r}.{comma}")
