"""The families of assemblies. Each is a section, in a plane, axisymmetric, extruded or revolved by a quarter turn."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from assemblies.meshing import Meshing, Part
from assemblies.reference import sinking

SWEEPS = "plane", "axisymmetric", "extruded", "revolved"
STRETCH = 10  # the most by which a cell of the coarse mesh is longer than it is thick
TURN = np.pi / 2


@dataclass(frozen=True)
class Assembly:
    """What is known of the answer: a uniform contact `pressure` or the `sinking` of the face `lid`, and a `force`.

    The `force` is that along y on `on` of the first pair. `is_curved` says that the mesh only approximates the shape
    or the displacement.
    """

    family: str
    sweep: str
    meshing: Meshing
    parts: list[Part]
    table: dict = field(repr=False)
    pressure: float | None = None
    sinking: Callable[[], float] | None = None
    force: float | None = None
    is_curved: bool = False


class _Drawing:
    """The choices that all families share. The section lies between x = `left` and about 10 more."""

    def __init__(self, seed, family):
        self.random = random = np.random.default_rng(seed)
        self.family = family or self.pick(*FAMILIES)
        self.sweep, self.order = self.pick(*SWEEPS), self.pick(1, 2)
        self.is_solid, self.is_round = self.sweep in SWEEPS[2:], self.sweep in SWEEPS[1::2]
        kind = self.pick("tetra", "hexahedron", "wedge") if self.is_solid else self.pick("triangle", "quad")
        lone_axis = int(random.integers(2 + self.is_solid))
        self.meshing = Meshing(kind, self.pick(1, 2), self.sweep == "revolved", lone_axis)
        self.left = {"revolved": random.uniform(3, 10), "axisymmetric": self.pick(0.0, 4.0)}.get(
            self.sweep, 0.0
        )
        self.depth = TURN if self.sweep == "revolved" else random.uniform(2, 5)
        self.young, self.poisson = 10 ** random.uniform(3, 5.5), random.uniform(0, 0.4)
        self.load = self.young * 10 ** random.uniform(-5, -3.5)
        self.sliding = self.pick("small", "small", "small", "large")

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def sizes(self):
        """One axis is cut finer, as far as the stretch allows. 3D meshes are coarser, and stretched less often."""
        sizes = self.random.uniform(0.7, 1.3, 3) * (2.2 if self.is_solid else 1.0)
        axis = self.random.integers(2 + self.is_solid)
        sizes[axis] /= (STRETCH * sizes[axis] / sizes.max()) ** (
            self.random.random() ** (1 + 2 * self.is_solid)
        )
        if self.sweep == "revolved":
            sizes[2] = TURN / self.random.integers(5, 9)
        return tuple(sizes)

    def part(self, name, xs, ys, faces, zs=None, **shape):
        """Every part has the faces that symmetry holds."""
        held = {
            "left": lambda c, n: (n[0] < 0) & (c[0] < xs[0] + 1e-9),
            "front": lambda c, n: (n[-1] < 0) & (c[-1] < 1e-9) & self.is_solid,
            "back": lambda c, n: (n[-1] > 0) & (c[-1] > self.depth - 1e-9) & self.is_solid,
        }
        return Part(name, (xs, ys, zs or (0, self.depth)), self.sizes(), held | faces, **shape)

    def supports(self, is_back_held=True):
        """A roller under the face `base`, and the planes of symmetry."""
        back = {"extruded": [{"on": "back", "z": 0}] * is_back_held, "revolved": [{"on": "back", "x": 0}]}
        left, front = (
            [{"on": "left", "x": 0}] * (not self.is_round),
            [{"on": "front", "z": 0}] * self.is_solid,
        )
        return [{"on": "base", "y": 0}, *left, *front, *back.get(self.sweep, [])]

    def area(self, low, high):
        """Of a face across y."""
        if self.is_round:
            return np.pi * (high**2 - low**2) / (4 if self.is_solid else 1)
        return (high - low) * (self.depth if self.is_solid else 1)

    def assembly(self, parts, table, **known):
        plane = {"plane": "axisymmetric"} if self.sweep == "axisymmetric" else {}
        material = {"young": self.young, "poisson": self.poisson}
        common = {"model": "contact", "order": self.order, "material": [material], "fixed": self.supports()}
        known = {"is_curved": self.sweep == "revolved"} | known
        return Assembly(self.family, self.sweep, self.meshing, parts, common | plane | table, **known)


def _up(centres, normals):
    return normals[1] > 0


def _down(centres, normals):
    return normals[1] < 0


def stack(draw):
    """Two or three layers are squeezed by a displacement, across a gap or an overlap. The stress is uniform."""
    count, xs, law = (
        draw.pick(2, 3),
        (draw.left, draw.left + 6),
        draw.pick("smooth", "rough", "tied", "adjusted"),
    )
    heights = draw.random.uniform(0.3, 3, count)
    youngs = draw.young * 10 ** (draw.random.uniform(-1, 1, count) * (law in ("smooth", "adjusted")))
    squeeze = draw.load * (heights / youngs).sum() * (1 if draw.is_round else 1 - draw.poisson**2)
    gap = 0 if law in ("rough", "tied") else squeeze * draw.random.uniform(-3, 3)
    tops, parts = np.cumsum(heights + gap) - gap, []
    for k, (top, height) in enumerate(zip(tops, heights)):
        faces = {f"under{k}" if k else "base": _down, f"over{k}" if k < count - 1 else "lid": _up}
        faces |= {"far": lambda c, n: n[0] > 0} if k == 0 else {}
        parts.append(draw.part(f"layer{k}", xs, (top - height, top), faces))
    keys = {
        "smooth": {"sliding": draw.sliding},
        "rough": {"friction": {"law": "coulomb", "coefficient": 0.3}},
        "tied": {"tied": True},
        "adjusted": {"adjust": 1.5 * abs(gap)},
    }[law]
    sides = ("layer{}_all", "layer{}_all") if draw.pick(True, False) else ("under{}", "over{}")
    table = {
        "material": [
            {"on": p.name, "young": young, "poisson": draw.poisson} for p, young in zip(parts, youngs)
        ],
        "fixed": [*draw.supports(), {"on": "lid", "y": -squeeze - (law == "smooth") * (count - 1) * gap}],
        "contact": [
            {"on": sides[0].format(k + 1), "against": sides[1].format(k), **keys} for k in range(count - 1)
        ],
    }
    return draw.assembly(parts, table, pressure=draw.load, force=draw.load * draw.area(*xs))


def fit(draw):
    """A sleeve in a hub, with Lamé's pressure. The interference is a key, or is drawn."""
    a, b, c = np.cumsum([draw.random.uniform(4, 12), *draw.random.uniform(2, 5, 2)])
    softer, nu = draw.random.uniform(0.3, 1), draw.poisson
    young = draw.young if draw.is_round else draw.young / (1 - nu**2)
    ratio = nu if draw.is_round else nu / (1 - nu)
    sleeve, hub = (b**2 + a**2) / (b**2 - a**2) - ratio, (c**2 + b**2) / (c**2 - b**2) + ratio
    interference, is_drawn = draw.load * b / young * (sleeve + hub / softer), draw.pick(True, False)
    ys, shape = (0, draw.random.uniform(1, 4)), {}
    ends = {"base": _down}
    if not draw.is_round:  # the section is a quarter of the ring, and y is the length along it
        ys, ends = (0, b * TURN), {"base": _down, "left": _up}
        shape = {"warp": lambda x, y: (x * np.cos(y / b), x * np.sin(y / b))}
    parts = [
        draw.part(
            "sleeve", (a, b + is_drawn * interference), ys, ends | {"seat": lambda c, n: n[0] > 0}, **shape
        ),
        draw.part(
            "hub", (b, c), ys, ends | {"bore": lambda c, n: n[0] < 0, "far": lambda c, n: n[0] > 0}, **shape
        ),
    ]
    keys = {"sliding": draw.sliding} | ({} if is_drawn else {"interference": interference})
    table = {
        "material": [
            {"young": draw.young, "poisson": nu},
            {"on": "hub", "young": softer * draw.young, "poisson": nu},
        ],
        "contact": [{"on": "seat", "against": "bore", **keys}],
    }
    return draw.assembly(parts, table, pressure=draw.load, is_curved=True)


def plug(draw):
    """A plug fills a blind hole with straight or sloping walls. Its free faces and the seat's bear one pressure.

    The stress is then that pressure. An extruded hole may end in a third wall.
    """
    left, (width, wall, floor, height) = draw.left, draw.random.uniform(2, 4, 4)
    rim, slope = left + width, draw.pick(0, draw.random.uniform(0.1, 0.5))
    is_pocket = draw.sweep == "extruded" and draw.pick(True, False)
    end = draw.depth * (0.6 if is_pocket else 1)

    def warp(x, y):
        return x + slope * np.maximum(y, 0) * np.interp(x, [left, rim, rim + wall], [0, 1, 1]), y

    def is_hole(c, margin=0.0):
        return (c[0] < rim + margin) & (c[1] > -margin) & ((c[-1] < end + margin) | (not is_pocket))

    def is_held(c, n):
        return ((n[0] < 0) & (c[0] < left + 1e-9)) | (draw.is_solid & (n[-1] != 0) & (c[-1] < 1e-9))

    def is_mated(c, n):
        return (
            is_hole(c, 1e-9)
            & ~is_held(c, n)
            & (c[1] < height - 1e-9)
            & (is_pocket | (n[0] != 0) | (n[1] != 0))
        )

    faces = {"free": lambda c, n: ~is_mated(c, n)}
    seat = faces | {"hole": is_mated, "base": lambda c, n: c[1] < -floor + 1e-9, "far": lambda c, n: n[0] > 0}
    zs = sorted({0, end, draw.depth})
    parts = [
        draw.part("seat", (left, rim, rim + wall), (-floor, 0, height), seat, zs, hollow=is_hole, warp=warp),
        draw.part(
            "plug", (left, rim), (0, height, height + 1), faces | {"skin": is_mated}, (0, end), warp=warp
        ),
    ]
    on, against = draw.pick(("skin", "hole"), ("plug_all", "seat_all"))
    law = draw.pick(
        {"sliding": draw.sliding}, {}, {"tied": True}, {"friction": {"law": "coulomb", "coefficient": 0.2}}
    )
    table = {
        "fixed": draw.supports(is_back_held=False),
        "pressure": [{"on": "free", "value": draw.load}],
        "contact": [{"on": on, "against": against, **law}],
    }
    return draw.assembly(parts, table, pressure=draw.load)


def _pressed(draw, lower, upper, xs):
    """The upper part is pressed onto the lower, whose edges lie anywhere on its facets."""
    lower = replace(lower, faces=lower.faces | {"far": lambda c, n: n[0] > 0})
    on, against = draw.pick(("under", "over"), ("upper_all", "lower_all"))
    table = {
        "pressure": [{"on": "lid", "value": draw.load}],
        "contact": [{"on": on, "against": against, "sliding": draw.sliding}],
    }
    return draw.assembly(
        [lower, upper],
        table,
        sinking=lambda: draw.load * sinking(lower, upper, draw.young, draw.poisson, draw.is_round),
        force=draw.load * draw.area(*xs),
    )


def _base(draw, xs, ys=(-4, 0), **shape):
    faces = {
        "base": lambda c, n: c[1] < -3.999,
        "over": lambda c, n: (c[1] > -3) & (c[0] > xs[0]) & (c[0] < xs[-1]) & ((n[0] != 0) | (n[1] != 0)),
    }
    return draw.part("lower", xs, ys, faces, **shape)


def groove(draw):
    """A plate on a base with a groove, whose walls and floor belong to the pair."""
    xs = draw.left + np.cumsum(
        [0, draw.random.uniform(2, 4), draw.random.uniform(0.3, 2.5), draw.random.uniform(2, 4)]
    )
    floor = -draw.random.uniform(0.2, 1.5)
    lower = _base(draw, xs, (-4, floor, 0), hollow=lambda c: (c[0] > xs[1]) & (c[0] < xs[2]) & (c[1] > floor))
    upper = draw.part("upper", xs[[0, -1]], (0, 3), {"under": _down, "lid": _up})
    return _pressed(draw, lower, upper, xs[[0, -1]])


def chamfer(draw):
    """A punch whose chamfer belongs to the pair, on a wider flat."""
    xs = draw.left + np.cumsum([0, draw.random.uniform(3, 5), draw.random.uniform(0.3, 1)])
    slope = np.tan(np.radians(draw.pick(15, 30, 45, 60)))

    def warp(x, y):
        return x, y + slope * np.maximum(x - xs[1], 0) * (1 - y / 4)

    upper = draw.part("upper", xs, (0, 4), {"under": _down, "lid": _up}, warp=warp)
    return _pressed(draw, _base(draw, (xs[0], xs[-1] + draw.random.uniform(1, 3))), upper, xs[[0, -1]])


def rib(draw):
    """A block stands on two ribs of the base, which may be narrower than its cells."""
    widths = 10 ** draw.random.uniform(-0.7, 0.2, 2)
    xs = draw.left + np.cumsum(
        [0, draw.random.uniform(1, 2), widths[0], draw.random.uniform(2, 3), widths[1], 1.3]
    )
    floor = -draw.random.uniform(0.5, 1.5)
    lower = _base(
        draw, xs, (-4, floor, 0), hollow=lambda c: (np.searchsorted(xs, c[0]) % 2 == 1) & (c[1] > floor)
    )
    upper = draw.part("upper", xs[[0, -1]], (0, 3), {"under": _down, "lid": _up})
    return _pressed(draw, lower, upper, xs[[0, -1]])


FAMILIES = {family.__name__: family for family in (stack, fit, plug, groove, chamfer, rib)}


def drawn(seed, family=None):
    draw = _Drawing(seed, family)
    return FAMILIES[draw.family](draw)
