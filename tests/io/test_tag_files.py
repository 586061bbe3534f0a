"""Groups that come from further files, as FEniCS keeps its tags."""

import meshio
import numpy as np
import pytest

import fevar
from fevar.errors import InputError

# A 2 × 1 plate. Its left square is region 1, and its right one 2; its left side is boundary 3, and its top 4.
POINTS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]], dtype=float)
CELLS, CELL_TAGS = np.array([[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]]), [1, 1, 2, 2]
EDGES = np.array([[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [1, 5], [2, 5], [3, 4], [4, 5]])
EDGE_TAGS = [0, 3, 0, 0, 0, 0, 0, 4, 4]
REGIONS = {"1": [[0, 1, 4], [0, 3, 4]], "2": [[1, 2, 5], [1, 4, 5]]}
BOUNDARIES = {"3": [[0, 3]], "4": [[3, 4], [4, 5]]}
PROBLEM = """model = "contact"
mesh = "mesh.xdmf"
{groups}
material = [{{ on = "1", young = 100, poisson = 0 }}, {{ on = "2", young = 300, poisson = 0 }}]
fixed = {{ on = "3", value = [0, 0] }}
traction = {{ on = "x > 2 - 1e-9", value = [6, 0] }}
"""
ENERGY = -(6**2) / 2 * (1 / 100 + 1 / 300)  # of two bars in a row


def write_tags(path, shape, cells, tags, points=POINTS):
    meshio.write(path, meshio.Mesh(points, [(shape, cells)], cell_data={"f": [np.array(tags)]}))


def write_function(path, dimension, tags):
    entities = "".join(f'<entity index="{k}" value="{tag}"/>' for k, tag in enumerate(tags))
    head = f'<mesh_function type="uint" dim="{dimension}" size="{len(tags)}">'
    path.write_text(f"<dolfin>{head}{entities}</mesh_function></dolfin>")


def groups_of(mesh):
    """The regions and the boundaries, by the nodes of their cells and facets."""
    return tuple(
        {name: sorted(np.sort(nodes[:, rows].T).tolist()) for name, rows in (groups or {}).items()}
        for nodes, groups in [(mesh.t, mesh.subdomains), (mesh.facets, mesh.boundaries)]
    )


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "plate").mkdir()
    for name in ("mesh.xdmf", "mesh.xml"):
        meshio.write(folder / name, meshio.Mesh(POINTS, [("triangle", CELLS)]))
    write_tags(folder / "cells.xdmf", "triangle", CELLS, CELL_TAGS)
    write_tags(folder / "facets.xdmf", "line", EDGES, EDGE_TAGS)
    write_function(folder / "cells.xml", 2, CELL_TAGS)
    write_function(folder / "facets.xml", 1, EDGE_TAGS)
    return folder


@pytest.mark.parametrize("mesh", ["mesh.xdmf", "mesh.xml"])
@pytest.mark.parametrize("suffix", ["xdmf", "xml"])
def test_tag_files_give_regions_and_boundaries(mesh, suffix, folder):
    cells, facets = folder / f"cells.{suffix}", folder / f"facets.{suffix}"
    assert groups_of(fevar.load_mesh(folder / mesh)) == ({}, {})
    assert groups_of(fevar.load_mesh(folder / mesh, groups=cells)) == (REGIONS, {})
    assert groups_of(fevar.load_mesh(folder / mesh, groups=str(facets))) == ({}, BOUNDARIES)
    assert groups_of(fevar.load_mesh(folder / mesh, groups=[facets, cells])) == (REGIONS, BOUNDARIES)


def test_tags_may_number_their_nodes_and_cells_differently(folder):
    write_tags(folder / "cells.xdmf", "triangle", 5 - CELLS[::-1], CELL_TAGS[::-1], POINTS[::-1])
    write_tags(folder / "facets.xdmf", "line", 5 - EDGES, EDGE_TAGS, POINTS[::-1])
    mesh = fevar.load_mesh(folder / "mesh.xdmf", groups=[folder / "cells.xdmf", folder / "facets.xdmf"])
    assert groups_of(mesh) == (REGIONS, BOUNDARIES)


def test_tags_without_a_geometry_count_the_nodes_of_the_mesh(folder):
    (folder / "bare.xdmf").write_text("""<Xdmf Version="3.0"><Domain><Grid Name="tags">
        <Topology TopologyType="PolyLine" NumberOfElements="3" NodesPerElement="2">
          <DataItem Dimensions="3 2" NumberType="Int" Format="XML">0 3 3 4 4 5</DataItem></Topology>
        <Attribute Name="f" Center="Cell">
          <DataItem Dimensions="3 1" NumberType="Int" Format="XML">3 4 4</DataItem></Attribute>
        </Grid></Domain></Xdmf>""")
    assert groups_of(fevar.load_mesh(folder / "mesh.xdmf", groups=folder / "bare.xdmf")) == ({}, BOUNDARIES)


def test_a_value_collection_names_a_facet_by_its_cell_and_opposite_corner(folder):
    values = "".join(
        f'<value cell_index="{cell}" local_entity="{corner}" value="{tag}"/>'
        for cell, corner, tag in [(1, 2, 3), (1, 0, 4), (3, 0, 4)]
    )
    head = '<mesh_value_collection type="uint" dim="1" size="3">'
    (folder / "some.xml").write_text(f"<dolfin>{head}{values}</mesh_value_collection></dolfin>")
    assert groups_of(fevar.load_mesh(folder / "mesh.xml", groups=folder / "some.xml")) == ({}, BOUNDARIES)


def test_region_files_beside_a_dolfin_mesh_are_found(folder):
    (folder / "cells.xml").rename(folder / "mesh_physical_region.xml")
    (folder / "facets.xml").rename(folder / "mesh_facet_region.xml")
    assert groups_of(fevar.load_mesh(folder / "mesh.xml")) == (REGIONS, BOUNDARIES)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("moved.xdmf", "do not lie on the mesh's nodes"),
        ("flipped.xdmf", "1 of its cells are none of the mesh's"),
        ("short.xml", "not as many as the mesh has"),
        ("mesh.xdmf", "holds no groups"),
        ("absent.xdmf", "no such file"),
    ],
)
def test_tags_that_do_not_fit_are_refused_by_their_file(name, cause, folder):
    write_tags(folder / "moved.xdmf", "line", EDGES, EDGE_TAGS, POINTS + 0.25)
    write_tags(folder / "flipped.xdmf", "triangle", [[0, 1, 3], [1, 2, 5]], [1, 2])
    write_function(folder / "short.xml", 2, CELL_TAGS[:3])
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        fevar.load_mesh(folder / "mesh.xdmf", groups=folder / name)


def test_info_shows_the_groups_of_tag_files(cli, folder):
    done = cli(
        "info", "plate/mesh.xdmf", "--groups", "plate/cells.xml", "--groups", "plate/facets.xdmf", "--json"
    )
    assert done.json["regions"] == pytest.approx({"1": 1, "2": 1})
    assert done.json["boundaries"] == pytest.approx({"3": 1, "4": 2})


def test_the_key_is_relative_to_its_problem_file_and_is_kept_in_the_settings(cli, folder):
    (folder / "bars.toml").write_text(PROBLEM.format(groups='groups = ["cells.xdmf", "facets.xdmf"]'))
    done = cli("run", "plate/bars.toml", "--json", "--no-plot")
    assert done.json["energy"] == pytest.approx(ENERGY)
    assert fevar.run(done.json["settings"]).energy == pytest.approx(ENERGY)


def test_the_option_is_relative_to_the_working_folder_and_replaces_the_key(cli, folder):
    (folder / "bars.toml").write_text(PROBLEM.format(groups='groups = "absent.xdmf"'))
    options = "--groups", "plate/cells.xdmf", "--groups", "plate/facets.xml"
    assert cli("run", "plate/bars.toml", *options, "--json", "--no-plot").json["energy"] == pytest.approx(
        ENERGY
    )
    refused = cli("run", "plate/bars.toml")
    assert refused.code == 2
    assert "absent.xdmf" in refused.err
