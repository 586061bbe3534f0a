"""Nastran's cards, in small, large and free fields, with their continuations and replications."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from operator import itemgetter

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.numbers import parse

Fields = tuple[str, ...]
Cards = dict[str, list[Fields]]
_FIELDS = {width: itemgetter(*(slice(k, k + width) for k in range(8, 72, width))) for width in (8, 16)}
_MOST_REPEATS = 10**6


def cards_of(bulk: str) -> Cards:
    """The data fields of the cards, by their name."""
    cards: Cards = defaultdict(list)
    name, pattern, repeated = "", tuple[str, ...](), 0
    for start, fields in _joined(bulk):
        if not start.startswith("="):
            name, pattern = start, fields
            if "=" in (text := "".join(fields)) or "*" in text:
                fields = _replicated(name, cards, fields)
            cards[name].append(fields)
        elif repeats := re.fullmatch(r"=\(?(\d+)\)?", start):  # the last pattern again
            if (repeated := repeated + int(repeats[1])) > _MOST_REPEATS:
                raise InputError(
                    f"it repeats cards over {_MOST_REPEATS:,} times. Export the mesh with each one listed."
                )
            for _ in range(int(repeats[1])):
                cards[name].append(_replicated(name, cards, pattern))
        else:
            pattern = ("==",) if start == "==" else fields
            cards[name].append(_replicated(name, cards, pattern))
    return cards


def integers(cards: list[Fields], count: int) -> Array:
    """The first `count` fields of each card; a blank one is 0."""
    blank = ("",) * count
    fields = [field.strip() or "0" for card in cards for field in (card + blank)[:count]]
    return parse(" ".join(fields), np.int64).reshape(len(cards), count)


def reals(cards: list[Fields], first: int, count: int) -> Array:
    blank = ("",) * (first + count)
    text = " ".join(field.strip() or "0" for card in cards for field in (card + blank)[first : first + count])
    return parse(re.sub(r"(?<=[\d.])(?=[-+])|D", "E", text), float).reshape(-1, count)  # 1.5-3 is 1.5E-3


def _replicated(name: str, cards: Cards, pattern: Fields) -> Fields:
    """= repeats a field of the card before, == all that follow, and *x adds x to it."""
    if not re.match("GRID|C[A-Z]", name) or not any(field.strip()[:1] in ("=", "*") for field in pattern):
        return pattern
    if not cards[name]:
        raise InputError(
            f"a {name} card repeats fields with = or *, but follows no other {name}. Write it out."
        )
    before, fields = cards[name][-1], list[str]()
    for field, old in zip_longest(map(str.strip, pattern), before, fillvalue=""):
        if field == "==":
            return (*fields, *before[len(fields) :])
        if field.startswith("*"):
            step = field[1:].strip("()")
            field = (
                repr(float(reals([(old, step)], 0, 2).sum()))
                if "." in old + step
                else str(int(old) + int(step))
            )
            field = field.upper()
        fields.append(old if field == "=" else field)
    return tuple(fields)


def _joined(bulk: str) -> Iterator[tuple[str, Fields]]:
    """The first field and the data fields of each card, with its continuation lines."""
    name = ""
    card: Fields = ()
    for line in re.sub(r"\$.*", "", bulk).expandtabs(8).splitlines():
        if not line or line.isspace():
            continue
        if "," in line:
            start, *rest = line.split(",")
            count = 4 if "*" in start else 8
            runs_on = len(rest) > count + 1 or (len(rest) > count and rest[-1].strip().isdigit())
            fields = tuple(rest if runs_on else (rest + [""] * 8)[:count])  # less the continuation mark
        else:
            start = line[:8]
            fields = _FIELDS[16 if "*" in start else 8](line)
        if start.strip()[:1] in "+*":
            card += fields
        else:
            yield name, card
            name, card = start.strip("*_ "), fields  # meshio writes CTETRA_ for ten nodes
    yield name, card
