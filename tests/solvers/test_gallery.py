"""The energies of `gallery` meet their reference values.

Unless a test says otherwise, a value is Clarabel's on the same discretisation. Those are good to about 1e-6, and
to 1e-5 where that is given.
"""

import numpy as np
import pytest
import skfem
from skfem import ElementTriP0, ElementTriP1

import fevar
import gallery

MOST_FACTORIZATIONS = 35
CONVEX = {
    "stokes": (lambda: gallery.cavity(0), 8.22144055),
    "cavity 2": (lambda: gallery.cavity(2), 11.9382919),
    "cavity 20": (lambda: gallery.cavity(20), 39.2772680),
    "stokes, cell means": (lambda: gallery.cavity(0, ElementTriP0()), 6.69946456),
    "cavity 2, cell means": (lambda: gallery.cavity(2, ElementTriP0()), 10.2735843),
    "cavity 20, cell means": (lambda: gallery.cavity(20, ElementTriP0()), 36.0905519),
    "cavity 20, Taylor-Hood": (lambda: gallery.cavity(20, ElementTriP1()), 37.6797858),
    "punch": (gallery.footing, 5.363301),
    "punch, coarse": (lambda: gallery.footing(0, 10, 4), 5.6976805),
    "footing 1": (lambda: gallery.footing(1), 5.617525),
    "footing 10": (lambda: gallery.footing(10), 8.696133, 1e-5),
    "footing 20": (lambda: gallery.footing(20), 15.459325, 1e-5),
    "Tresca cut": (lambda: gallery.vertical_cut(0, 16), 3.866031),
    "Tresca cut, quotient": (lambda: gallery.vertical_cut(0, 16, as_quotient=True), 3.866031),
    "cut 8": (lambda: gallery.vertical_cut(30, 8), 7.514732),
    "cut 8, quotient": (lambda: gallery.vertical_cut(30, 8, as_quotient=True), 7.514732),
    "cut 16": (lambda: gallery.vertical_cut(30, 16), 7.083183),
    "slope": (gallery.slope, 4.632805),
    "plate": (lambda: gallery.von_mises_plate(is_clamped=False), 25.192573),
    "clamped plate": (lambda: gallery.von_mises_plate(is_clamped=True), 44.576268),
    "Johansen": (gallery.johansen_plate, 24),  # exact
    "Cheeger, P1": (lambda: gallery.cheeger(ElementTriP1()), 3.8102573),
    "Cheeger, CR": (lambda: gallery.cheeger(skfem.ElementTriCR()), 3.8102573),
    "Cheeger, DG0": (lambda: gallery.cheeger(ElementTriP0()), 3.8204483),
    "Cheeger, DG1": (lambda: gallery.cheeger(skfem.ElementDG(ElementTriP1())), 3.8022769),
    "Cheeger, sum": (lambda: gallery.anisotropic_cheeger("sum"), 4),  # exact
    "Cheeger, greatest": (lambda: gallery.anisotropic_cheeger("greatest"), 3.507015),
    "Cheeger, weighted": (lambda: gallery.anisotropic_cheeger("weighted"), 8.29228),
    "Cheeger, stretched": (lambda: gallery.anisotropic_cheeger("stretched"), 22.37434),
    "inpainting": (gallery.inpainting, 3.7934373),
    "TV-L1 5": (lambda: gallery.salt_and_pepper(5), 1.5979167),
    "TV-L1 20": (lambda: gallery.salt_and_pepper(20), 4.210179),
    "cartoon": (gallery.cartoon_and_texture, 1.8758058),
    "low cap": (lambda: gallery.minimal_surface(0.3), 1.11173208),
    "high cap": (lambda: gallery.minimal_surface(3), 3.78865154),
    "gradient bound": (gallery.gradient_constraint, -0.54210676, 1e-5),
    "eikonal": (lambda: gallery.eikonal(gallery.crossed(20)), -1 / 6),  # exact
    "eikonal, L": (lambda: gallery.eikonal(fevar.load_mesh("l_shape.msh")), -0.67109244, 1e-5),
    "slopes 3": (lambda: gallery.intersecting_constraints(3), 2.12072326),
    "slopes 0.01": (lambda: gallery.intersecting_constraints(0.01), 4.04953821),
    "two membranes": (gallery.two_membranes, 0.78042274),
    "Kirchhoff 12": (lambda: gallery.kirchhoff_plate(12), 89.8651792),
    "Kirchhoff 32": (lambda: gallery.kirchhoff_plate(32), 93.9395406),
    "volume": (gallery.volume, 17.578344),
    "zero mean": (gallery.zero_mean, -0.02530620),  # from the bordered linear system
    "four phases": (lambda: gallery.four_phases(is_steady=False), -0.90736778),
    "cylinder 0.5": (lambda: gallery.hencky_cylinder(0.5), -0.06331264),
    "cylinder 0.95": (lambda: gallery.hencky_cylinder(0.95), -0.23124250),
    "cylinder 0.999": (lambda: gallery.hencky_cylinder(0.999), -0.26355747),
    "hardening beam": (lambda: gallery.plastic_beam(0.01, 0.3), -0.60395388),
    "plastic beam": (lambda: gallery.plastic_beam(0, 0.25), -0.38947073),
}


def solved(posed):
    result = posed.solve()
    assert result.status == "converged"
    return result


@pytest.mark.parametrize("name", CONVEX)
def test_convex_energies(name):
    pose, expected, *accuracy = CONVEX[name]
    result = solved(pose())
    assert result.energy == pytest.approx(expected, rel=max(accuracy, default=1e-6))
    assert result.factorizations <= MOST_FACTORIZATIONS


@pytest.mark.parametrize("as_quotient", [False, True])
def test_the_finest_cut_has_a_mechanism_below_clarabels_value(as_quotient):
    """Clarabel stops at 6.967067. Any admissible mechanism is an upper bound, and this one is 1.2e-6 lower."""
    posed = gallery.vertical_cut(30, 22, as_quotient)
    result, basis = solved(posed), posed.energy.basis
    (a, b), (c, d) = basis.interpolate(result.u).grad
    work = skfem.Functional(lambda w: -w.u[1]).assemble(skfem.Basis(basis.mesh, basis.elem), u=result.u)
    assert (np.hypot(a - d, b + c) / 2 - (a + d)).max() < 1e-10 * (a + d).max()
    assert work == pytest.approx(1, rel=1e-10)
    assert np.sqrt(3) * ((a + d) * basis.dx).sum() == pytest.approx(6.9670584, rel=5e-8)
    assert result.factorizations <= MOST_FACTORIZATIONS
    assert "critical" not in result.message


def test_the_speed_in_the_middle_of_the_stokes_cavity():
    """The value is from a stream function, extrapolated."""
    posed = gallery.cavity(0, ElementTriP1(), n=24)
    middle = np.flatnonzero((posed.energy.basis.doflocs == 0.5).all(axis=0))[0]
    assert solved(posed).u[middle] == pytest.approx(-0.20519, abs=2e-5)


def test_the_disc_obstacle_converges_to_its_exact_solution():
    def exact(x):
        r = np.hypot(*x)
        return np.where(r < 0.348982574111686, gallery.hemisphere(x), -0.340129705945858 * np.log(r + 1e-300))

    errors = []
    for level in (4, 5, 6):
        basis = skfem.Basis(skfem.MeshTri.init_circle(level), ElementTriP1())
        errors.append(
            np.sqrt(fevar.square(fevar.value(basis) - exact)(solved(gallery.disc_obstacle(basis)).u))
        )
    assert errors[0] < 2e-3
    assert np.log2(errors[0] / errors[2]) / 2 == pytest.approx(2, abs=0.25)


def test_a_cylinder_beyond_its_limit_pressure():
    assert gallery.hencky_cylinder(1.05).solve().status == "unbounded"


def test_the_droplet_is_a_quarter_disc():
    """Its sharp interface would have the energy 1.078."""
    posed = gallery.droplet()
    result = solved(posed)
    radii = np.hypot(*posed.energy.basis.doflocs)
    assert result.energy == pytest.approx(1.0534, abs=1e-4)
    assert radii[result.u > 0].max() == pytest.approx(np.sqrt(0.6 / np.pi), abs=0.03)
    assert result.factorizations < 150  # twice that, unless the volume is known to make H definite


@pytest.mark.slow
def test_four_phases_coarsen():
    """From −0.3025. One phase alone has −0.5, and a straight interface between two is a local minimum."""
    result = solved(gallery.four_phases(is_steady=True))
    assert -0.5 - 1e-9 <= result.energy < -0.45
    assert result.u.reshape(-1, 4).sum(axis=1) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("as_bound", [False, True])
def test_a_squeezed_block_deforms_evenly_until_it_buckles(as_bound):
    """The values are those of the even deformation, which at 0.6 is a saddle."""
    energies = [solved(gallery.squeeze(depth, as_bound)).energy for depth in (0.05, 0.3, 0.6)]
    assert energies[:2] == pytest.approx([0.00386997, 0.16889222], rel=1e-6)
    assert 0.6 < energies[2] < 0.97269114


@pytest.mark.parametrize(
    ("posed", "expected"),
    [
        (lambda: gallery.cantilever(has_floor=False), -0.78827164),
        (lambda: gallery.cantilever(has_floor=True), -0.26360733),
        (gallery.strut, 0.08804602),  # buckled; straight, it has 0.16140580
        (lambda: gallery.interface(32), 0.940738),  # 2√2/3 in the limit
        (lambda: gallery.interface(32, variation=0.5), 1.941595),  # 1 more
        (lambda: gallery.interface(40, is_double_obstacle=True), 1.564448),  # π/2
    ],
    ids=["cantilever", "floor", "strut", "double well", "with variation", "double obstacle"],
)
def test_nonconvex_energies_keep_their_minima(posed, expected):
    """The values are fevar's own."""
    assert solved(posed()).energy == pytest.approx(expected, rel=1e-6)


def test_a_disc_indents_by_its_tangents():
    """A quadratic penalty of 1e6 gives 0.0361735, and lets the nodes in by 1.4e-6."""
    u = None
    for _ in range(8):
        posed, from_centre = gallery.indentation(u)
        result = solved(posed)
        u = result.u
    assert np.hypot(*from_centre(u)).min() == pytest.approx(0.3, abs=1e-7)
    assert result.energy == pytest.approx(0.0361735, rel=2e-5)


@pytest.mark.slow
def test_a_crack_runs_through_and_does_not_heal():
    """The values are fevar's own, without the bound d ≤ 1. Once the crack has run, that bound costs a little."""
    u, energies = None, []
    for pull in (0.5, 1, 1.5, 2, 2.5, 3, 1):
        posed = gallery.fracture(pull, u)
        result, damage = solved(posed), posed.energy.basis.split_indices()[1]
        assert (result.u[damage] - posed.start[damage]).min() > -1e-9
        assert result.u[damage].max() < 1 + 1e-9
        u, energies = result.u, [*energies, result.energy]
    assert energies[:3] == pytest.approx([0.428586, 0.763136, 1.299021], rel=2e-6)
    assert energies[3:] == pytest.approx([1.223329, 1.230022, 1.234204, 1.225079], rel=5e-3)


def test_the_q_tensor_is_no_worse_than_by_convex_concave_steps():
    assert solved(gallery.q_tensor()).energy <= -40.35777
