"""Formulas in x, y, z, r and t. They are data: a small evaluator walks the syntax tree, and runs no code."""

import ast
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError, suggestion

MAX_LENGTH = 10_000
MAX_DEPTH = 200
VARIABLES = ("x", "y", "z", "r", "t")
CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_UNARY = "sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh exp log log2 log10 sqrt"
# name → the function and its number of arguments, where None means two or more
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in [*_UNARY.split(), "cbrt", "abs", "sign", "floor", "ceil"]},
    **{"a" + name[3:]: (getattr(np, name), 1) for name in _UNARY.split() if name.startswith("arc")},
    **dict.fromkeys(["min", "minimum"], (lambda *values: reduce(np.minimum, values), None)),
    **dict.fromkeys(["max", "maximum"], (lambda *values: reduce(np.maximum, values), None)),
    **dict.fromkeys(["atan2", "arctan2"], (np.arctan2, 2)),
    "hypot": (lambda *values: reduce(np.hypot, values), None),
    "ln": (np.log, 1),
    "pow": (np.power, 2),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.Invert: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
# Replaced in the text, so that they bind as a reader expects: Python's ^, & and | do not.
_SPELLINGS = {"^": "**", "&&": " and ", "||": " or ", "&": " and ", "|": " or ", "−": "-", "π": "pi"}

_Compiled = Callable[[dict[str, Any]], Any]


@dataclass(frozen=True)
class Formula:
    """A number or a formula, with the key it was given under, for messages."""

    source: float | str
    key: str
    names: frozenset[str] = field(compare=False, repr=False)
    _run: _Compiled = field(compare=False, repr=False)
    factors: tuple[float, ...] | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, source: Any, key: str) -> "Formula":
        if isinstance(source, bool) or not isinstance(source, int | float | str):
            raise InputError(f"{key} must be a number or a formula in quotes, not {source!r}.")
        text, names = " ".join(str(source).split()), set[str]()
        try:
            run = _compile(_tree(text), names, 0)
        except InputError as error:
            raise InputError(f"{key} = {_shortened(text)!r} {error}") from None
        formula = cls(
            source if isinstance(source, str) or math.isfinite(source) else text, key, frozenset(names), run
        )
        if not names - {"inf"}:
            formula(np.zeros((1, 3)), infinite="inf" in names)
        return formula

    @property
    def varies_in_space(self) -> bool:
        return bool(self.names & {"x", "y", "z", "r"})

    def __call__(self, points: Array, t: float = 1.0, infinite: bool = False) -> Array:
        """The values at points of shape (…, 3). NaN is an error, and so is ±∞ unless `infinite`."""
        variables = dict(zip("xyz", np.moveaxis(points, -1, 0)), t=np.float64(t))
        if "r" in self.names:
            variables["r"] = np.sqrt(np.einsum("...i,...i", points, points))
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._run(variables), points.shape[:-1])
        wrong = np.isnan(values) if infinite else ~np.isfinite(values)
        if wrong.any():
            place = f" at {describe_point(points[wrong][0])}" if self.varies_in_space else ""
            time = f" for t = {t:g}" if "t" in self.names else ""
            what = "NaN" if np.isnan(values[wrong][0]) else "an infinite or too large value"
            way_out = " Guard it with where(condition, value, other)." if place else ""
            raise InputError(
                f"{self.key} = {_shortened(str(self.source))!r} gives {what}{place}{time}.{way_out}"
            )
        return values

    def through_time(self, points: Array, factors: Array) -> Array:
        """A row of values at the points for each load factor. They are not checked, and so may be NaN."""
        variables = dict(zip("xyz", points.T), t=factors[:, None], r=np.linalg.norm(points, axis=1))
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._run(variables), (len(factors), len(points)))

    def with_factors(self, factors: tuple[float, ...] | None) -> "Formula":
        """As a load that has these factors at t = 1, 2, …, and 0 at the start."""
        return replace(self, factors=factors)

    def ramped(self, points: Array, t: float) -> Array:
        """The values as a load. Without factors, and unless they mention t, they grow until t = 1 and then stay."""
        if self.factors is not None:
            return self(points, t) * np.interp(t, range(len(self.factors) + 1), (0, *self.factors))
        return self(points, t) * (1.0 if "t" in self.names else min(t, 1.0))

    def slopes(self, points: Array, axes: Array, steps: Array | float, t: float = 1.0) -> Array:
        """Derivatives along each of `axes`, by fourth-order differences; shape (…, axes)."""
        lengths = np.asarray(steps)[..., None]

        def difference(move: Array) -> Array:
            return self(points + move, t) - self(points - move, t)

        slopes = [8 * difference(lengths * axis) - difference(2 * lengths * axis) for axis in axes]
        return np.stack(slopes, axis=-1) / (12 * lengths)


def describe_point(point: Array) -> str:
    return "(" + ", ".join(f"{coordinate + 0.0:.6g}" for coordinate in point) + ")"


def _shortened(text: str) -> str:
    return text if len(text) <= 80 else text[:77] + "..."


def _tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"has {len(text)} characters; a formula may have {MAX_LENGTH}.")
    for spelling, meaning in _SPELLINGS.items():
        text = text.replace(spelling, meaning)
    try:
        # Python would print a warning of a number that touches a keyword, and of a backslash in quotes.
        text = re.sub(r"(?<=[\d.])(?=(and|else|for|if|in|is|not|or)\b)", " ", text.replace("\\", "$"))
        return ast.parse(text.strip(), mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(f"nests deeper than {MAX_DEPTH} levels.") from None
    except (SyntaxError, ValueError) as error:
        if "nested" in str(error):
            raise InputError(f"nests deeper than {MAX_DEPTH} levels.") from None
        hint = " Write products with *, as in 2*x." if re.search(r"[\d)] ?[a-df-z(]", text) else ""
        hint = " Write decimals with a point, not a comma." if re.search(r"\d,\d", text) else hint
        raise InputError(f"is not a formula: {getattr(error, 'msg', error)}.{hint}") from None


def _compile(node: ast.AST, names: set[str], depth: int) -> _Compiled:
    if depth > MAX_DEPTH:
        raise InputError(f"nests deeper than {MAX_DEPTH} levels.")

    def applied(function: Callable[..., Any], *operands: ast.AST) -> _Compiled:
        parts = [_compile(operand, names, depth + 1) for operand in operands]
        return lambda variables: np.asarray(function(*[part(variables) for part in parts]), dtype=float)

    match node:
        case ast.Constant(int() | float() as number):
            constant = np.float64(number if number < 1e308 else math.inf)
            return lambda _: constant
        case ast.Name(name) if name in VARIABLES or name in CONSTANTS:
            if name not in ("pi", "e"):
                names.add(name)
            return lambda variables: variables[name] if name in VARIABLES else np.float64(CONSTANTS[name])
        case ast.Name(name):
            known = [*VARIABLES, *CONSTANTS]
            raise InputError(
                f"uses the unknown name {name!r}.{suggestion(name, known)} Known: {', '.join(known)}."
            )
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return applied(_OPERATORS[type(operator)], left, right)
        case ast.UnaryOp(sign, operand):
            return applied(_OPERATORS[type(sign)], operand)
        case ast.BoolOp(junction, operands):
            return applied(lambda *values: reduce(_OPERATORS[type(junction)], values), *operands)
        case ast.Compare(left, relations, rights) if all(
            type(relation) in _OPERATORS for relation in relations
        ):
            tests = [_OPERATORS[type(relation)] for relation in relations]
            return applied(
                lambda *v: reduce(np.logical_and, [test(a, b) for test, a, b in zip(tests, v, v[1:])]),
                left,
                *rights,
            )
        case ast.IfExp(test, body, otherwise):
            return applied(np.where, test, body, otherwise)
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS:
                raise InputError(f"calls the unknown function {name!r}.{suggestion(name, FUNCTIONS)}")
            function, count = FUNCTIONS[name]
            if len(arguments) != (count or max(len(arguments), 2)):
                raise InputError(
                    f"gives {name} {len(arguments)} argument(s); it takes {count or 'two or more'}."
                )
            return applied(function, *arguments)
        case ast.Tuple():
            raise InputError(
                "holds a stray comma. Write decimals with a point, and vectors as lists: [1, 2]."
            )
    raise InputError("holds more than numbers, x, y, z, r, t, arithmetic, comparisons and functions.")
