"""Each text format's samples are cut, padded, respaced and inflated. The result is the same, or a true refusal."""

import contextlib
import random
import re
import shutil
import tracemalloc
from pathlib import Path

import pytest

from fevar.errors import InputError
from fevar.io.meshes import read_mesh

MESHES = Path(__file__).parents[1] / "meshes"
COMPANIONS = "plate.node plate.ele plate.edge plate_dolfin_physical_region.xml nastran_grids.inc"
FOREIGN = """plate.mdpa plate.mphtxt plate.node plate.ele plate.su2 plate.unv plate.vol plate.vti plate_dolfin.xml
    plate_freefem.msh plate_mfem.mesh plate_tecplot.dat plate_ucd.inp gmsh_version_1.msh gmsh_name_with_suffix.msh
    abaqus_surface_combine.inp abaqus_nset_from_elset.inp medit_hvertices.mesh nastran_replication.bdf stl_end_solid.stl
    vtk_float_material.vtk xdmf_time_series_type.xmf comsol_version_8.mphtxt kratos_nested_same_name.mdpa
    netgen_periodic_name.vol ucd_steps.inp unv_type_300.unv"""
ORDINARY = """msh22_ascii.msh msh41_ascii.msh msh40_ascii.msh gmsh_ascii.vtk gmsh.mesh gmsh.off gmsh.inp meshio.obj
    meshio_ascii.ply meshio_ascii.vtu"""
SAMPLES = [MESHES / "foreign" / name for name in FOREIGN.split()]
SAMPLES += [MESHES / "forms" / "ordinary" / name for name in ORDINARY.split()]
IN_COLUMNS = ".bdf", ".unv"  # where a line's first character stands matters
WITHOUT_AN_END = (
    ".inp",
    ".obj",
    ".node",
    ".ele",
    ".mesh",
    ".vtk",
    ".mdpa",
    ".unv",
)  # a cut between sections is a file
each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


@pytest.fixture
def read(sample, tmp_path):
    """From another text of the sample to its summary."""
    for name in COMPANIONS.split():
        shutil.copy(MESHES / "foreign" / name, tmp_path)

    def summary(text):
        (tmp_path / sample.name).write_bytes(text.encode())
        mesh = read_mesh(tmp_path / sample.name)
        return mesh.summary() | {"warnings": mesh.warnings}

    return summary


def blanks(draw):
    return "".join(draw.choices(" \t", k=draw.randint(1, 3)))


@each_sample
def test_any_white_space_separates(sample, read):
    text, draw = sample.read_text(), random.Random(sample.name)
    expected = read(text)
    for _ in range(0 if sample.suffix == ".bdf" else 4):
        spaced = re.sub(r'("[^"\n]*")|(?<=\S) +(?=\S)', lambda match: match[1] or blanks(draw), text)
        assert read(spaced) == expected, spaced[:600]


@each_sample
def test_lines_may_be_padded(sample, read):
    lines, draw = sample.read_text().splitlines(), random.Random(sample.name)
    expected = read(sample.read_text())
    for end in "\n", "\r\n", "\n":
        before = (
            (lambda: "") if sample.suffix in IN_COLUMNS else (lambda: blanks(draw) * (draw.random() < 0.3))
        )
        padded = (
            lines[0] + end + "".join(before() + line + blanks(draw) + end for line in lines[1:]) + end * 2
        )
        assert read(padded) == expected, padded[:600]


@each_sample
def test_a_cut_changes_no_cell_in_silence(sample, read):
    text, draw = sample.read_text(), random.Random(sample.name)
    expected, ends = read(text), [match.end() for match in re.finditer("\n", text)]
    for length in draw.sample(range(1, len(text)), 15) + draw.sample(ends, min(10, len(ends))):
        try:
            found = read(text[:length])
        except InputError:
            continue
        if not found["warnings"]:
            keys = ("measure", "boundary_measure") if sample.suffix in WITHOUT_AN_END else expected
            assert [found[key] for key in keys] == [expected[key] for key in keys], text[:length][-200:]


@each_sample
def test_a_whole_file_with_a_strange_word_is_not_called_cut_off(sample, read):
    text, draw = sample.read_text().rstrip() + "\n", random.Random(sample.name)
    numbers = list(re.finditer(r"(?<=\s)-?\d+\.\d+(?=\s)", text))
    for match in draw.sample(numbers, min(4, len(numbers))):
        try:
            read(text[: match.start()] + match[0].replace(".", ";") + text[match.end() :])
        except InputError as error:
            assert not re.search("cut off|no cells", str(error))


@each_sample
def test_no_count_is_allocated_before_its_data_are_seen(sample, read):
    """The counts are among the first whole numbers, and among those on short lines."""
    text = sample.read_text()
    read(text)
    counts = list(re.finditer(r"(?<![\w.+-])\d+(?![\w.])", text))
    is_short = [len(re.findall(r"\d+", line.group())) <= 2 for line in re.finditer(r"(?m)^.*$", text)]
    chosen = counts[:8] + [match for match in counts[8:] if is_short[text.count("\n", 0, match.start())]][:12]
    tracemalloc.start()
    try:
        for match in chosen:
            tracemalloc.reset_peak()
            with contextlib.suppress(InputError):
                read(text[: match.start()] + "90000000" + text[match.end() :])
            assert tracemalloc.get_traced_memory()[1] < 30e6, text[max(match.start() - 60, 0) : match.end()]
    finally:
        tracemalloc.stop()
