"""What each kind of integrand gives to the Newton system, found in one table."""

from fevar.energy.energy import Energy
from fevar.energy.integrands import Kind
from fevar.newton.interior.scalings.constraints import EqualityScaling, HalfLineScaling, RoundConeScaling
from fevar.newton.interior.scalings.differentiable import (
    HighPowerScaling,
    LowPowerScaling,
    RegulariserScaling,
    TaylorScaling,
    YieldScaling,
)
from fevar.newton.interior.scalings.epigraph import EpigraphScaling
from fevar.newton.interior.scalings.interface import Linearisation, Scaling, Variables
from fevar.newton.interior.scalings.norm import NormScaling, PositivePartScaling

__all__ = ["SCALINGS", "Linearisation", "Scaling", "Variables", "scalings_of"]

SCALINGS: dict[Kind, type[Scaling]] = {
    "norm": NormScaling,
    "positive_part": PositivePartScaling,
    "low_power": LowPowerScaling,
    "high_power": HighPowerScaling,
    "half_line": HalfLineScaling,
    "cone": RoundConeScaling,
    "equality": EqualityScaling,
    "smooth": TaylorScaling,
    "yield": YieldScaling,
    "regulariser": RegulariserScaling,
}


def scalings_of(energy: Energy, is_cautious: bool = False) -> list[Scaling]:
    """One for each integral. A norm is a cone beside round cones, and on a cautious path to the only minimum."""
    has_cones = any(integral.integrand.kind == "cone" for integral in energy.integrals)
    table = (
        (SCALINGS | {"norm": EpigraphScaling})
        if has_cones or (is_cautious and energy.has_one_minimum)
        else SCALINGS
    )
    return [table[i.integrand.kind](i.integrand, i.sample.weights, i.coefficient) for i in energy.integrals]
