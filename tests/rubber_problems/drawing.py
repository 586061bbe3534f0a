"""Pads, seals, hoses, lips and sleeves, with strains to 50%, friction to 0.5 and bulk moduli to 10,000 shear moduli.

Each contact names a part's whole boundary. Supports, pressures and materials are placed by conditions, which the judge
reads too.
"""

from dataclasses import dataclass

import numpy as np
from assemblies.meshing import Meshing, Part

from harness import COARSE

FAMILIES = "pad", "indentation", "seal", "hose", "lip", "sleeve", "pair"
NEAR = 1e-7  # of a condition on a plane


@dataclass(frozen=True)
class Job:
    family: str
    meshing: Meshing
    parts: list
    table: dict

    @property
    def name(self):
        return f"{self.family}, {self.table.get('plane', '3D')}, {self.meshing.kind}"

    def mesh(self, rung=COARSE):
        return self.meshing.mesh(self.parts, rung)


def drawn(seed):
    return _Drawing(seed).job()


class _Drawing:
    """A section lies in x and y. In 3D it is swept along z, from a plane of symmetry to a free end."""

    def __init__(self, seed):
        self._random = np.random.default_rng(seed)
        self.family = self.pick(*FAMILIES)
        self.plane = self.pick("strain", "strain", "axisymmetric", "axisymmetric", None)
        self.is_solid, self.is_round = self.plane is None, self.plane == "axisymmetric"
        self.shear = 10 ** self.between(-1, 1)
        self.friction = self.pick(0, self.between(0.02, 0.5), self.between(0.02, 0.5))
        self.cell = self.between(0.3, 0.45) if self.is_solid else self.between(0.1, 0.25)
        self.offset = self.between(2, 10) if self.is_round else 0.0  # of a ring's section from the axis

    def pick(self, *options):
        return options[self._random.integers(len(options))]

    def between(self, low, high):
        return float(self._random.uniform(low, high))

    def job(self):
        kind = self.pick("tetra", "hexahedron") if self.is_solid else self.pick("triangle", "quad")
        parts, table = getattr(self, self.family)()
        table = {"model": "contact", "material": [self.rubber()], "fixed": []} | table
        if self.is_solid:
            table["fixed"].append({"on": f"z < {NEAR}", "z": 0})
        else:
            table["plane"] = self.plane
        return Job(self.family, Meshing(kind, 2), parts, table)

    def rubber(self, factor=1.0):
        half, share = factor * self.shear / 2, self.between(0.05, 0.3)
        law = self.pick(
            {"c10": half},
            {"c10": (1 - share) * half, "c01": share * half},
            {"c10": half, "c20": -share * half / 5, "c30": share * half / 15},
        )
        return {"hyperelastic": law | {"bulk": 2 * half * 10 ** self.between(2, 4)}}

    def part(self, name, xs, ys, warp, cell=None):
        cell = cell or self.cell
        sizes = [min(cell, (high - low) / 2) for low, high in (xs, ys)]
        return Part(name, (xs, ys, (0, 0.8)), (*sizes, 0.4), warp=warp)

    def vector(self, x, y):
        return [x, y, 0][: 2 + self.is_solid]

    def flat(self, point, normal):
        return {"shape": "plane", "point": self.vector(*point), "normal": self.vector(*normal)}

    def contact(self, **keys):
        return keys | (
            {"friction": {"law": "coulomb", "coefficient": self.friction}} if self.friction else {}
        )

    def clamped(self, on, x=0, y=0):
        return {"on": on, "value": self.vector(x, y)}

    def pad(self):
        """Tapered and crowned. It is bonded to its floor or rests on it, and the plate may then move aside."""
        width, taper, crown = (
            self.between(0.8, 3),
            self.between(-0.1, 0.3),
            self.pick(0, self.between(0, 0.3)),
        )
        is_bonded = self.pick(True, False)
        squeeze = self.between(0.1, 0.35 if is_bonded else 0.5)

        def warp(x, y):
            return self.offset + x * (1 - taper * y), y * (1 - crown * (2 * x / width) ** 2)

        aside = self.pick(0, self.between(0.1, 0.5)) if self.friction and is_bonded else 0
        plate = self.flat((f"{aside}*max(t - 1, 0)", f"1 - {squeeze}*min(t, 1)"), (0, -1))
        table = {"contact": [self.contact(obstacle=plate)]} | ({"stage": [{}, {}]} if aside else {})
        if is_bonded:
            table["fixed"] = [self.clamped(f"y < {NEAR}")]
        else:
            table["contact"].append(self.contact(obstacle=self.flat((0, 0), (0, 1))))
        return [self.part("pad", (-width / 2, width / 2), (0, 1), warp)], table

    def indentation(self):
        """By a ball or a roller, which then returns or slides."""
        radius, depth = self.between(0.6, 2), self.between(0.1, 0.4)
        aside = 0 if self.is_round else self.pick(0, self.between(0.1, 0.5))
        height = (
            f"{1 + radius} - {depth}*{'min(t, 1)' if aside else '(1 - 0.8*abs(1 - t)^2 - 0.2*max(1 - t, 0))'}"
        )
        ball = {"shape": "sphere", "center": self.vector(f"{aside}*max(t - 1, 0)", height), "radius": radius}
        table = {
            "stage": [{}, {}],
            "fixed": [self.clamped(f"y < {NEAR}")],
            "contact": [self.contact(obstacle=ball)],
        }
        return [self.part("block", (0 if self.is_round else -1.5, 2), (0, 1), lambda x, y: (x, y))], table

    def seal(self):
        """A section between a square and a disc, in a groove that it may fill to 95%."""
        roundness, squeeze, fill = self.between(0.3, 0.8), self.between(0.1, 0.35), self.between(0.7, 0.95)

        def warp(x, y):
            across, along = x * np.sqrt(1 - 2 * roundness * y**2), y * np.sqrt(1 - 2 * roundness * x**2)
            return self.offset + across, along

        area = 1 - roundness / 3.7  # nearly
        wall = max(area / fill / (1 - squeeze) / 2, 0.51)
        planes = [
            self.flat((self.offset - 0.5, 0), (1, 0)),
            self.flat((f"{self.offset + 0.5} - {squeeze}*t", 0), (-1, 0)),
            self.flat((0, wall), (0, -1)),
            self.flat((0, -wall), (0, 1)),
        ]
        table = {"contact": [self.contact(obstacle=plane) for plane in planes]}
        return [self.part("seal", (-0.5, 0.5), (-0.5, 0.5), warp)], table

    def hose(self):
        """Half of its section, between two plates. Its bore may close on itself."""
        bore = self.between(0.5, 0.8)
        travel = bore * self.between(0.5, 1) + self.pick(0, 0.15) * (1 - bore)

        def warp(radius, angle):
            return self.offset + radius * np.cos(angle), radius * np.sin(angle)

        part = self.part("hose", (bore, 1), (-np.pi / 2, np.pi / 2), warp, min(self.cell, 0.3))
        part.faces["bore"] = lambda centres, normals: normals[0] < 0
        plates = [self.flat((0, f"{sign}*(1 - {travel}*t)"), (0, -sign)) for sign in (1, -1)]
        return [part], {
            "fixed": [{"on": f"x < {self.offset + NEAR}", "x": 0}],
            "contact": [
                *(self.contact(obstacle=plate) for plate in plates),
                self.contact(on="bore", against="bore"),
            ],
        }

    def lip(self):
        """It leans, and a plate bends it over. The plate may then wipe along it."""
        thickness, lean, travel = self.between(0.12, 0.3), self.between(0.2, 0.9), self.between(0.1, 0.5)

        def warp(x, y):
            return self.offset + x * (1 - 0.4 * y) + lean * y, y

        aside = self.pick(0, self.between(-0.5, 0.5)) if self.friction else 0
        plate = self.flat((f"{aside}*max(t - 1, 0)", f"1 - {travel}*min(t, 1)"), (0, -1))
        table = {"fixed": [self.clamped(f"y < {NEAR}")], "contact": [self.contact(obstacle=plate)]}
        part = self.part("lip", (0, thickness), (0, 1), warp, self.cell / 2)
        return [part], table | ({"stage": [{}, {}]} if aside else {})

    def sleeve(self):
        """A wall that is clamped at both ends, and that a pressure blows against a rigid one."""
        thickness, gap = self.between(0.15, 0.3), self.between(0.15, 0.5)
        pressure = self.shear * thickness * self.between(0.5, 2.5)
        wall = self.flat((self.offset + thickness + gap, 0), (-1, 0))
        part = self.part("sleeve", (0, thickness), (-1, 1), lambda x, y: (self.offset + x, y))
        return [part], {
            "fixed": [self.clamped(f"abs(y) > {1 - NEAR}")],
            "pressure": [{"on": f"x < {self.offset + NEAR}", "value": pressure}],
            "contact": [self.contact(obstacle=wall)],
        }

    def pair(self):
        """A crowned block of rubber or of a stiff plastic is pressed into a rubber base, and may be slid along it."""
        crown, travel = self.between(0.15, 0.4), self.between(0.15, 0.45)
        aside = self.pick(0, self.between(0.1, 0.4))

        def crowned(x, y):
            return self.offset + x, y + crown * (x / 0.7) ** 2 * (2 - y) + 0.01

        upper = self.part("upper", (-0.7, 0.7), (1, 2), crowned, self.cell * self.between(0.7, 1.3))
        lower = self.part("lower", (-1.5, 1.5), (0, 1), lambda x, y: (self.offset + x, y))
        stiff = self.pick(self.rubber(self.between(0.5, 4)), {"young": 1000 * self.shear, "poisson": 0.35})
        sides = self.pick(("upper_all", "lower_all"), ("lower_all", "upper_all"))
        lid = self.clamped(f"y > {2.01 - NEAR}", f"{aside}*max(t - 1, 0)", f"-{travel}*min(t, 1)")
        return [lower, upper], {
            "material": [self.rubber(), stiff | {"on": "y > 1"}],
            "fixed": [self.clamped(f"y < {NEAR}"), lid],
            "contact": [self.contact(on=sides[0], against=sides[1])],
        } | ({"stage": [{}, {}]} if aside else {})
