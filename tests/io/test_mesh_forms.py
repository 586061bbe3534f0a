"""One square, saved in many forms, and damaged copies of it."""

import csv
import gzip
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fevar.errors import InputError
from fevar.fem.mesh import signed_volumes
from fevar.io.meshes import read_mesh

FORMS = Path(__file__).parents[1] / "meshes" / "forms"
ROWS = list(csv.DictReader((FORMS / "MANIFEST.tsv").read_text("utf-8").splitlines(), delimiter="\t"))
CAUSES = {
    "empty": "empty",
    "truncated": "cut off",
    "geo_script": ".geo script",
    "missing_h5": r"\.h5, which is missing",
    "nan": "node 102 .* NaN",
    "zero_area": "cell 1.* flat",
    "folded": "folded",
    "repeated_node": "node 72 twice",
    "missing_node": "node 10000",
    "curved": "curved surface",
    "closed": "curved surface",
    "lines_only": "Physical Surface",
    "never_meshed": "before meshing",
}
ONE_OF_EACH = """msh22_ascii.msh msh22_binary.msh msh40_ascii.msh msh41_partitioned.msh msh41_binary.msh
    gmsh_ascii.vtk gmsh_binary.vtk meshio_51.vtk polydata.vtk meshio_tagged.vtu two_pieces.vtu
    meshio_inline.xdmf gmsh.inp abaqus_CPS3.inp gmsh.mesh gmsh.med gmsh.bdf nastran_free_field.bdf
    gmsh_ascii.stl gmsh_binary.stl meshio.obj meshio_ascii.ply meshio_binary.ply gmsh.off
    meshio_default.msh"""


def rows(*expectations):
    return [pytest.param(row, id=row["file"]) for row in ROWS if row["expect"] in expectations]


@pytest.mark.parametrize("row", rows("solve"))
def test_ordinary_files_keep_their_measures_and_groups(row, capfd):
    mesh = read_mesh(FORMS / row["file"])
    summary = mesh.summary()
    for key in ("measure", "boundary_measure"):
        assert summary[key] == pytest.approx(float(row[key]), rel=float(row["tolerance"]))
    for name in filter(None, row["boundaries"].split(",")):
        assert summary["boundaries"][name] == pytest.approx(float(row["boundary_measure"]) / 4)
    assert (signed_volumes(mesh.points, mesh.cells) > 0).all()
    assert len(np.unique(mesh.cells)) == len(mesh.points)
    assert bool(mesh.warnings) == ("msh22_saveall" in row["file"])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("row", rows("refuse"))
def test_refusals_name_the_file_and_the_cause(row):
    path = FORMS / row["file"]
    (cause,) = (cause for start, cause in CAUSES.items() if path.name.startswith(start))
    with pytest.raises(InputError, match=f"{re.escape(path.name)}: .*{cause}"):
        read_mesh(path)


@pytest.mark.parametrize("row", rows("warn", "warn or refuse"))
def test_doubtful_files_warn(row):
    assert re.search("slit|cut off", " ".join(read_mesh(FORMS / row["file"]).warnings))


def test_a_clean_file_has_no_notes_and_its_groups_have_numbers():
    mesh = read_mesh(FORMS / "ordinary/msh41_same_tag.msh")
    assert mesh.notes == mesh.warnings == ()
    assert mesh.boundary_numbers == {1: "bottom", 2: "right", 3: "top", 4: "left"}
    assert list(mesh.region_numbers) == [1]
    assert mesh.facet_normals(mesh.boundaries["top"]).sum(axis=0) == pytest.approx([0, 1])


def test_a_surface_in_two_groups_counts_once():
    regions = read_mesh(FORMS / "ordinary/msh22_surface_in_two_groups.msh").summary()["regions"]
    assert regions == pytest.approx({"domain": 1, "steel": 0.5})


def test_merging_closes_a_slit():
    path = FORMS / "ordinary/msh41_duplicate_nodes.msh"
    assert read_mesh(path).summary()["boundary_measure"] == pytest.approx(6)
    merged = read_mesh(path, merge_nodes=True)
    assert merged.summary()["boundary_measure"] == pytest.approx(4)
    assert not merged.warnings


def test_gmsh_files_need_no_heavy_package():
    script = (
        "import sys; from fevar.io.meshes import read_mesh; read_mesh(sys.argv[1]); "
        "print(sorted({'meshio', 'skfem', 'h5py'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, str(FORMS / "ordinary/msh41_ascii.msh")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == "[]"


@pytest.mark.parametrize("name", ONE_OF_EACH.split())
def test_any_format_may_be_gzipped(name, tmp_path):
    path = tmp_path / f"{name}.gz"
    path.write_bytes(gzip.compress((FORMS / "ordinary" / name).read_bytes()))
    assert read_mesh(path).summary() == read_mesh(FORMS / "ordinary" / name).summary()


@pytest.mark.parametrize("name", ONE_OF_EACH.split())
def test_a_cut_off_file_is_never_silently_wrong(name, tmp_path):
    data = (FORMS / "ordinary" / name).read_bytes()
    for length in [10, 30, 100, *(len(data) * tenths // 10 for tenths in range(1, 10))]:
        (tmp_path / name).write_bytes(data[:length])
        try:
            mesh = read_mesh(tmp_path / name)
        except InputError as error:
            assert name in str(error)
        else:
            assert mesh.warnings or mesh.volumes.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ONE_OF_EACH.split())
def test_fuzzed_files_give_a_sound_mesh_or_a_refusal(name, tmp_path, capfd):
    data, draw = (FORMS / "ordinary" / name).read_bytes(), random.Random(name)
    words = [
        b"",
        b"-1",
        b"0",
        b"1000000000000",
        b"nan",
        b"1e308",
        b"\n",
        b"\xff\xff\xff\x7f",
        b"$",
        b"*",
        b",",
    ]
    for _ in range(25):
        start = int(len(data) * draw.random() ** 3)  # headers matter most
        word = draw.choice(words)
        (tmp_path / name).write_bytes(data[:start] + word + data[start + draw.choice([1, len(word), 40]) :])
        try:
            mesh = read_mesh(tmp_path / name)
        except InputError as error:
            assert name in str(error)
        else:
            assert (signed_volumes(mesh.points, mesh.cells) > 0).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name",
    """msh22_ascii.msh msh22_binary.msh msh41_ascii.msh msh40_ascii.msh gmsh_ascii.vtk gmsh_binary.vtk
    meshio_binary.vtu gmsh.mesh gmsh.off meshio_ascii.ply meshio_binary.ply""".split(),  # noqa: SIM905
)
def test_a_header_that_claims_too_many_nodes_is_refused(name, tmp_path):
    data = (FORMS / "ordinary" / name).read_bytes()
    (tmp_path / name).write_bytes(re.sub(rb"(?<![.\d])142\b", b"1000000000000", data, count=1))
    with pytest.raises(InputError, match=r"claims (1,000,000,000,\d\d\d|3,000,000,000,000)"):
        read_mesh(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.vtu", b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "git lfs pull"),
        ("a.msh", b"<!DOCTYPE html><html>", "web page"),
        ("a.step", b"ISO-10303-21;", "CAD geometry"),
        ("a.abc", b"1 2 3", "format is not known"),
        ("a.xyz", b"1 2 3", "Plot3D grid, which is not read"),
        ("a.msh.gz", gzip.compress(b"$MeshFormat" * 99, mtime=0)[:-9], "cut off"),
        ("a.msh", b"$MeshFormat\n3 0 8\n$EndMeshFormat\n", "version 3"),
        ("a.inp", b"*Include, input=a.inp\n", "includes itself"),
        (
            "a.vtk",
            b"# vtk DataFile\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 9999 9999 9999\n",
            "limit",
        ),
    ],
)
def test_files_that_are_no_meshes(name, data, cause, tmp_path):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_mesh(tmp_path / name)


def test_folders_and_missing_files(tmp_path):
    shutil.copy(FORMS / "ordinary/gmsh.off", tmp_path / "square.off")
    with pytest.raises(InputError, match="folder"):
        read_mesh(tmp_path)
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'square\.off'"):
        read_mesh(tmp_path / "sqare.off")
