"""Files from other programs: each is read right, or warned of, or refused by name. None is misread in silence."""

import gzip
import shutil
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

import fevar
from fevar.errors import InputError
from fevar.io.meshes import read_mesh

FOREIGN = Path(__file__).parents[1] / "meshes" / "foreign"

# A shape is its measure, that of its boundary, and the corners of its bounding box.
PLATE = 2, 6, [0, 0], [2, 1]
BOX = 2, 10, [0, 0, 0], [2, 1, 1]
RING = 2.25, 2 + 18 * np.sin(np.pi / 12), [0, 0], [2, 2]  # a quarter, of three cells between radii 1 and 2
NAMED = {"steel": 1, "rubber": 1}, {"left": 1, "top": 2}
NUMBERED = {"1": 1, "2": 1}, {"3": 1, "4": 2}
# File → its nodes and cells, shape, regions and boundaries.
FORMATS = {
    "box.e": (23, 48, BOX, *NAMED),
    "plate.e": (21, 28, PLATE, *NAMED),
    "plate.mdpa": (21, 28, PLATE, {}, {}),
    "plate.mphtxt": (21, 28, PLATE, *NUMBERED),
    "plate.node": (21, 28, PLATE, *NUMBERED),
    "plate.ele": (21, 28, PLATE, *NUMBERED),
    "plate.su2": (21, 28, PLATE, {}, NAMED[1]),
    "plate.unv": (21, 28, PLATE, *NAMED),
    "plate.vol": (21, 28, PLATE, *NAMED),
    "plate.vti": (6, 4, PLATE, {}, {}),
    "plate_dolfin.xml": (21, 28, PLATE, NUMBERED[0], {}),
    "plate_freefem.msh": (21, 28, PLATE, *NUMBERED),
    "plate_mfem.mesh": (21, 28, PLATE, *NUMBERED),
    "plate_tecplot.dat": (21, 28, PLATE, {}, {}),
    "plate_ucd.inp": (21, 28, PLATE, *NUMBERED),
    "gmsh_version_1.msh": (4, 2, PLATE, {"2": 2}, {"1": 2}),
}
DIALECTS = {
    "abaqus_axisymmetric.inp": (4, 2, PLATE, {"ring": 2}, {}),
    "abaqus_nset_from_elset.inp": (4, 2, PLATE, {"plate": 2}, {"edge": 2, "support": 2}),
    "abaqus_set_of_absent_instance.inp": (8, 6, BOX, {"Eall": 2, "core": 2}, {"Nall": 10, "base": 2}),
    "abaqus_solid_with_shell.inp": (8, 6, BOX, {}, {"Nall": 10}),
    "abaqus_surface_combine.inp": (8, 6, BOX, {"Eall": 2}, {"a": 2, "b": 2, "both": 4, "Nall": 10}),
    "calculix_cgx_all.msh": (8, 6, BOX, {"Eall": 2}, {"Nall": 10}),
    "calculix_extra_nodes.inp": (8, 6, BOX, {"Eall": 2}, {"Nall": 10}),
    "calculix_fluid_f3d8.inp": (8, 6, BOX, {"Eall": 2}, {"Nall": 10}),
    "calculix_reference_node.inp": (8, 6, BOX, {"Eall": 2}, {"Nall": 10}),
    "gmsh_name_with_suffix.msh": (4, 2, PLATE, {"plate": 2}, {"base": 2}),
    "medit_hvertices.mesh": (4, 2, PLATE, {"1": 2}, {}),
    "nastran_grdset_cylindrical.bdf": (8, 6, RING, {"1": 2.25}, {}),
    "nastran_include_two_lines.bdf": (4, 2, PLATE, {"1": 2}, {}),
    "nastran_local_system.bdf": (4, 2, (2, 6, [10, 0], [12, 1]), {"1": 2}, {}),
    "nastran_no_enddata.bdf": (4, 2, PLATE, {"1": 2}, {}),
    "nastran_replication.bdf": (6, 4, (4, 10, [0, 0], [4, 1]), {"1": 4}, {}),
    "nastran_superelement_first.bdf": (6, 4, (5, 12, [0, 0], [5, 1]), {"1": 2, "2": 3}, {}),
    "stl_end_solid.stl": (4, 2, PLATE, {}, {}),
    "vtk_float_material.vtk": (4, 2, PLATE, NUMBERED[0], {}),
    "vtk_freefem_int1.vtk": (4, 2, PLATE, NUMBERED[0], {}),
    "xdmf_time_series_type.xmf": (4, 2, PLATE, {}, {}),
    "comsol_flat_in_space.mphtxt": (4, 2, PLATE, {"0": 2}, {"0": 2, "1": 1, "2": 2, "3": 1}),
    "comsol_version_8.mphtxt": (5, 4, PLATE, {"1": 2}, {"0": 2, "1": 4}),
    "exodus_inner_side_3.e": (4, 2, PLATE, {"a": 2}, {"joint": 5**0.5}),
    "gmsh_order_7.msh": (4, 2, PLATE, {"plate": 2}, {}),
    "kratos_nested_same_name.mdpa": (
        4,
        2,
        PLATE,
        {"1": 2},
        {"base": 2, "base.fixed": 2, "side": 1, "side.fixed": 1},
    ),
    "kratos_solid_shell.mdpa": (8, 6, (0.2, 4.6, [0, 0, 0], [2, 1, 0.1]), {"1": 0.2}, {}),
    "kratos_tabs.mdpa": (4, 2, PLATE, {"1": 2}, {"bottom": 2}),
    "netgen_hash_in_name.vol": (6, 4, PLATE, {"1": 2}, {"bottom": 2, "top": 2, "port #1": 1, "port #2": 1}),
    "netgen_periodic_name.vol": (6, 4, PLATE, {"1": 2}, {"1": 2, "2": 1, "3": 2, "4": 1}),
    "ucd_steps.inp": (4, 2, PLATE, {"1": 2}, {}),
    "unv_gmsh_quad9.unv": (4, 2, PLATE, {"plate": 2}, {}),
    "unv_text_after_last_set.unv": (4, 2, PLATE, {}, {"bottom": 2}),
    "unv_type_300.unv": (4, 2, PLATE, {}, {"bottom": 2}),
}
WARNINGS = {
    "abaqus_solid_with_shell.inp": "Left out 1 shell",
    "calculix_extra_nodes.inp": "C3D8 list more nodes",
    "nastran_no_enddata.bdf": "no ENDDATA",
}
ABAQUS_BOX = (FOREIGN / "calculix_cgx_all.msh").read_text()


@pytest.fixture
def folder(tmp_path):
    """Copies of the files that need each other."""
    for path in [*FOREIGN.glob("plate_dolfin*"), *FOREIGN.glob("plate.[ne]?*e")]:
        shutil.copy(path, tmp_path)
    return tmp_path


@pytest.fixture
def read(tmp_path):
    def mesh(name, text):
        (tmp_path / name).write_text(text)
        return read_mesh(tmp_path / name)

    return mesh


def extent(points):
    return np.array([points.min(axis=0), points.max(axis=0)])


@pytest.mark.parametrize("name", FORMATS | DIALECTS)
def test_a_file_gives_its_shape_and_groups(name):
    nodes, cells, (measure, rim, *box), regions, boundaries = (FORMATS | DIALECTS)[name]
    mesh = read_mesh(FOREIGN / name)
    found = mesh.summary()
    assert (found["nodes"], found["cells"]) == (nodes, cells)
    assert (found["measure"], found["boundary_measure"]) == pytest.approx((measure, rim))
    assert extent(mesh.points) == pytest.approx(np.array(box))
    assert found["regions"] == pytest.approx(regions)
    assert found["boundaries"] == pytest.approx(boundaries)


@pytest.mark.parametrize("name", FORMATS | DIALECTS)
def test_a_complete_file_is_not_called_cut_off_and_has_only_its_own_warning(name):
    mesh = read_mesh(FOREIGN / name)
    assert "cut off" not in " ".join([*mesh.warnings, *mesh.notes])
    assert [WARNINGS.get(name, "") in warning for warning in mesh.warnings] == [True] * (name in WARNINGS)


@pytest.mark.parametrize("name", [name for name, row in FORMATS.items() if row[3:] in (NAMED, NUMBERED)])
def test_groups_lie_where_they_were_drawn(name):
    mesh = fevar.load_mesh(FOREIGN / name)
    (steel, rubber), (left, top) = FORMATS[name][3:]
    x, facets = mesh.p[0, mesh.t].mean(axis=0), mesh.p[:, mesh.facets]
    assert x[mesh.subdomains[steel]].max() < 1 < x[mesh.subdomains[rubber]].min()
    assert facets[0][:, mesh.boundaries[left]] == pytest.approx(0)
    assert facets[1][:, mesh.boundaries[top]] == pytest.approx(1)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_may_be_gzipped(name, folder):
    (folder / f"{name}.gz").write_bytes(gzip.compress((FOREIGN / name).read_bytes()))
    assert read_mesh(folder / f"{name}.gz").summary() == read_mesh(FOREIGN / name).summary()


@pytest.mark.parametrize("name", [name for name in FORMATS if not name.endswith(".e")])
def test_text_formats_may_have_windows_line_ends(name, folder):
    (folder / name).write_bytes((FOREIGN / name).read_bytes().replace(b"\n", b"\r\n"))
    assert read_mesh(folder / name).summary() == read_mesh(FOREIGN / name).summary()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("box.cgns", "CGNS file, which is not read. Convert it with `gmsh"),
        ("box.key", "LS-DYNA deck, which is not read. Export the mesh as Nastran"),
        ("box.neu", "Gambit neutral file, which is not read. Export it as a Fluent"),
        ("triangle_1d.ele", "holds lines only"),
        ("plate_dolfin_physical_region.xml", "no mesh. Give the mesh, and markers as `groups`"),
    ],
)
def test_what_is_not_read_is_refused_by_name_with_a_way_out(name, words):
    with pytest.raises(InputError, match=words) as refusal:
        read_mesh(FOREIGN / name)
    assert "cut off" not in str(refusal.value)


@pytest.mark.parametrize("name", [*FORMATS, "plate.edge", "plate_dolfin_physical_region.xml"])
@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_a_truncated_file_is_refused_as_cut_off(name, share, folder):
    data = (FOREIGN / name).read_bytes()
    (folder / name).write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match="cut off"):
        read_mesh(folder / name.replace("_physical_region", ""))


def test_a_straight_plate_of_order_7_stretches_evenly():
    problem = {
        "model": "contact",
        "material": {"young": 1000, "poisson": 0},
        "fixed": {"on": "x < 1e-9", "value": [0, 0]},
        "traction": {"on": "x > 1.999", "value": [1, 0]},
        "probe": {"name": "corner", "at": [2, 1]},
    }
    probe = fevar.run(problem, FOREIGN / "gmsh_order_7.msh").results["probes"]["corner"]
    assert probe["displacement"] == pytest.approx([0.002, 0], abs=1e-9)


def test_netgens_own_curves_get_one_warning_with_a_way_out():
    (warning,) = read_mesh(FOREIGN / "netgen_curved.vol").warnings
    assert "SecondOrder()" in warning


def test_a_count_that_the_file_does_not_hold_takes_no_memory():
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="claims 90,000,000 vertices"):
            read_mesh(FOREIGN / "dolfin_claims_90_million.xml")
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_an_hdf5_data_set_that_stores_nothing_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.e", "w") as file:
        file.create_dataset("num_el_blk", data=[0])
        file.create_dataset("coord", (2, 10**9), float, chunks=True)
    with pytest.raises(InputError, match="claims 2,000,000,000 entries"):
        read_mesh(tmp_path / "a.e")


def test_a_file_of_another_format_is_not_said_to_have_no_cells(read):
    with pytest.raises(InputError, match="none of their keywords"):
        read("a.inp", "GEOMETRY plate\nEND\n")


def cut_before(words, name, folder):
    (folder / name).write_text((FOREIGN / name).read_text().partition(words)[0])
    return folder / name


@pytest.mark.parametrize(
    ("name", "words"),
    [("plate.su2", "MARKER_TAG= top"), ("plate.su2", "MARKER_ELEMS= 4"), ("plate.edge", " 1\n")],
)
def test_a_cut_that_loses_only_boundaries_is_refused(name, words, folder):
    with pytest.raises(InputError, match="cut off"):
        read_mesh(cut_before(words, name, folder))


@pytest.mark.parametrize(
    ("name", "words", "missing"),
    [("plate.su2", "NMARK", "no NMARK"), ("plate.vol", "materials", "no endmesh")],
)
def test_a_cut_between_sections_gets_a_warning(name, words, missing, folder):
    (warning,) = read_mesh(cut_before(words, name, folder)).warnings
    assert missing in warning


@pytest.mark.parametrize(
    ("cards", "box"),
    [
        ("CORD2R,5,,0.,0.,0.,0.,0.,1.\n,0.,1.,0.", [[-1, 0], [0, 2]]),
        (
            "CORD2R,4,,0.,0.,0.,0.,0.,1.\n,0.,1.,0.\nCORD2R,5,4,10.,0.,0.,10.,0.,1.\n,11.,0.,0.",
            [[-1, 10], [0, 12]],
        ),
        ("CORD1R,5,7,8,9\nGRID,7,,3.,4.,0.\nGRID,8,,3.,4.,1.\nGRID,9,,0.,4.,0.", [[1, 3], [3, 4]]),
    ],
    ids=["turned", "within another", "by three nodes"],
)
def test_nastran_places_nodes_by_their_system(cards, box, read):
    mesh = read("a.bdf", nastran_plate(cards))
    assert extent(mesh.points) == pytest.approx(np.array(box))
    assert (mesh.summary()["measure"], mesh.warnings) == (pytest.approx(2), ())


def nastran_plate(cards, system=5):
    nodes = [
        f"GRID,{k},{system},{x}.,{y}.,0." for k, (x, y) in enumerate([(0, 0), (2, 0), (2, 1), (0, 1)], 1)
    ]
    return "\n".join(["BEGIN BULK", cards, *nodes, "CQUAD4,1,1,1,2,3,4", "ENDDATA\n"])


def test_nastran_reads_spherical_nodes_and_a_stated_system_beats_the_default(read):
    lines = ["CORD2S,5,,0.,0.,0.,0.,0.,1.", ",1.,0.,0.", "GRDSET,,5", "GRID,1,0,-1.,-1.,-1."]
    lines += ["GRID,2,,2.,90.,0.", "GRID,3,,3.,90.,90.", "GRID,4,,4.,0.,0.", "CTETRA,1,1,1,2,3,4"]
    mesh = read("a.bdf", "\n".join(["BEGIN BULK", *lines, "ENDDATA\n"]))
    assert mesh.points == pytest.approx(np.array([[-1, -1, -1], [2, 0, 0], [0, 3, 0], [0, 0, 4]]))


@pytest.mark.parametrize(
    ("cards", "system", "words"),
    [("", 5, "Coordinate system 5 is not defined"), ("CIFQUAD,2,1,1,2,3,4", 0, "Cards CIFQUAD are left out")],
)
def test_nastran_warns_of_what_it_passes_over(cards, system, words, read):
    (warning,) = read("a.bdf", nastran_plate(cards, system)).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ("CORD2R,5,5,0.,0.,0.,0.,0.,1.\n,1.,0.,0.", "system 5 is not defined, or only by itself"),
        ("CORD1R,5,7,8,9", "needs node 7"),
        ("CORD3G,5,E313,EQN,1,2,3", "CORD3G, which is not supported"),
        ("GRIDG,1,,2", "GRIDG is not supported"),
        ("SELOC,1,1,2,3,4,5,6", "SELOC is not supported"),
    ],
)
def test_nastran_refuses_cards_that_would_move_its_nodes(cards, words, read):
    with pytest.raises(InputError, match=words):
        read("a.bdf", nastran_plate(cards))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("*IMPERFECTION\n1,0.1,0,0", "*IMPERFECTION is not applied"),
        ("*NSET, NSET=base, OP=NEW\n1,2,3,4", "option OP of *NSET is not applied"),
        ("*ELEMENT, TYPE=U1\n2,1,2,3", "type U1 are left out"),
    ],
)
def test_abaqus_warns_of_what_it_passes_over(lines, words, read):
    (warning,) = read("a.inp", f"{ABAQUS_BOX}{lines}\n").warnings
    assert words in warning


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("*NGEN\n1,8", r"\*NGEN is not supported"),
        ("*ELCOPY, OLD SET=Eall, ELEMENT SHIFT=1, SHIFT NODES=8", r"\*ELCOPY is not supported"),
        ("*SYSTEM\n10,0,0", r"\*SYSTEM is not supported"),
        ("*NODE, SYSTEM=C\n9,1,90,0", "not in Cartesian coordinates"),
        ("*NODE\n9,<width>,0,0", r"uses a \*PARAMETER"),
    ],
)
def test_abaqus_refuses_keywords_that_would_move_its_nodes(lines, words, read):
    with pytest.raises(InputError, match=words):
        read("a.inp", f"{lines}\n{ABAQUS_BOX}")


@pytest.mark.parametrize(("operation", "area"), [("UNION", 5), ("INTERSECTION", 2), ("DIFFERENCE", 1)])
def test_abaqus_combines_surfaces(operation, area, read):
    surfaces = "*SURFACE, NAME=a\nEall,S1\nEall,S4\n*SURFACE, NAME=b\nEall,S1\nEall,S2\n"
    mesh = read("a.inp", f"{ABAQUS_BOX}{surfaces}*SURFACE, NAME=both, COMBINE={operation}\na,b\n")
    assert mesh.summary()["boundaries"]["both"] == pytest.approx(area)


@pytest.mark.parametrize(("plane", "force"), [({}, 4 * np.pi), ({"plane": "strain"}, 2)])
def test_contact_solves_axisymmetric_elements_on_the_ring_unless_told_otherwise(plane, force, caplog):
    caplog.set_level("INFO", "fevar")
    problem = {
        "model": "contact",
        "mesh": str(FOREIGN / "abaqus_axisymmetric.inp"),
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": {"on": "x < 1e-9", "x": 0},
        "pressure": {"on": "y > 1 - 1e-9", "value": 1},
        "contact": {"on": "y < 1e-9", "obstacle": {"shape": "plane", "point": [0, 0], "normal": [0, 1]}},
    }
    solution = fevar.run(problem | plane)
    assert solution.summary["results"]["contact_force"] == pytest.approx(force, rel=1e-6)
    assert ("elements are axisymmetric, so the model is too" in caplog.text) == (not plane)


def test_others_warn_of_axisymmetric_elements():
    path = FOREIGN / "abaqus_axisymmetric.inp"
    assert "not on the ring" in " ".join(
        fevar.run({"model": "obstacle", "mesh": str(path), "refine": 1}).warnings
    )
    with pytest.warns(UserWarning, match="axisymmetric"):
        fevar.load_mesh(path)
