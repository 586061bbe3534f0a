"""Blocks of one or two materials, which are pushed, pulled, heated or indented over two or three stages."""

from dataclasses import dataclass

import numpy as np

from harness import COARSE

KINDS = "strain", "stress", "axisymmetric", "solid"


@dataclass(frozen=True)
class Job:
    """The block reaches from the origin to `size`, and stands on y = 0. A second material is its upper half."""

    kind: str
    size: np.ndarray
    counts: tuple
    table: dict

    def mesh(self, rung=COARSE):
        faces = {"foot": lambda x: x[1] == 0, "top": lambda x: np.isclose(x[1], self.size[1])}
        return rung.box(self.counts, [(0, length) for length in self.size]).with_boundaries(faces)


def drawn(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    kind = pick(*KINDS)
    dimension, young = 3 if kind == "solid" else 2, 10 ** random.uniform(3, 5.5)
    size, strain = (
        random.uniform(1, 3, dimension) * 10 ** random.uniform(-1, 2),
        10 ** random.uniform(-3.5, -2.3),
    )
    counts = tuple(2 * random.integers(*((1, 3) if dimension == 3 else (2, 5)), dimension))

    def material(is_plastic):
        knots = np.r_[0, np.cumsum(strain * 10 ** random.uniform(-0.5, 1, pick(0, 0, 1, 3)))]
        rises = np.diff(knots) * young * 10 ** random.uniform(-3, -0.5, len(knots) - 1)
        law = {
            "strain": knots.tolist(),
            "stress": (young * strain * random.uniform(1, 1.5) + np.r_[0, np.cumsum(rises)]).tolist(),
            "kinematic": pick(0, 0, young * 10 ** random.uniform(-3, -0.7)),
        }
        elastic = {
            "young": young * random.uniform(0.7, 1.5),
            "poisson": random.uniform(0, 0.45),
            "expansion": random.uniform(0.5, 2),
        }
        return elastic | ({"plasticity": law} if is_plastic else {})

    stages = int(random.integers(2, 4))

    def course():
        return np.r_[1, random.uniform(-1, 1, stages - 1)].round(2).tolist()

    def vector(*components):
        return [*components, components[0] / 2][:dimension]

    travel, sideways = strain * size[1], kind != "axisymmetric"
    table = {
        "model": "contact",
        "order": pick(1, 2, 2),
        "material": [material(True), *pick([], [material(pick(True, False)) | {"on": f"y > {size[1] / 2}"}])],
        "stage": [{"steps": pick(1, 3, 6, "auto")}] * stages,
        "fixed": [{"on": "foot", "value": vector(0, 0)}],
    } | ({} if kind == "solid" else {"plane": kind})
    drive = pick("moved", "loaded", "indented")
    if drive == "moved":
        moved = vector(sideways * random.uniform(-6, 6) * travel, random.uniform(-6, 6) * travel)
        table["fixed"].append({"on": "top", "value": moved, "factor": course()})
    elif drive == "loaded":  # some of these are beyond collapse
        traction = (
            young
            * strain
            * np.array(vector(sideways * random.uniform(-0.15, 0.15), random.uniform(-1.4, 1.4)))
        )
        table["traction"] = {"on": "top", "value": traction.tolist(), "factor": course()}
    else:
        depth, radius = random.uniform(2, 8) * travel, size[0] ** 2 / (random.uniform(4, 20) * travel)
        height = f"{size[1] + radius} - {depth}*(1 - abs(1 - t))"
        ball = {"shape": "sphere", "center": vector(0, height), "radius": radius}
        table["contact"] = {"on": "top", "obstacle": ball} | pick(
            {}, {"friction": {"law": "coulomb", "coefficient": 0.2}}
        )
    if random.random() < 0.3:
        table["temperature"] = f"{2 * strain}*(1 + x/{size[0]})*min(t, 2 - t)"
    return Job(kind, size, counts, table)
