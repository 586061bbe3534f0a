import contextlib
import json
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fevar
from fevar import InputError
from fevar.io import bundled
from fevar.io.problem_files import overridden, parse_table
from fevar.study.problem import load_problem

TEXT = '# Tôle à 20 °C\nmodel = "bingham"\nmesh = "bâti/tube.msh"\nyield_stress = 0.2\n'
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "bâti").mkdir()
    shutil.copy(bundled.meshes()["disc.msh"], tmp_path / "bâti" / "tube.msh")
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("newline", "slash"), [("\n", "/"), ("\r\n", "\\"), ("\r", "\\\\")])
def test_however_it_was_saved(folder, encoding, newline, slash):
    (folder / "pipe.toml").write_bytes(TEXT.replace("\n", newline).replace("/", slash).encode(encoding))
    problem = load_problem(folder / "pipe.toml", {})
    assert problem.mesh == folder / "bâti" / "tube.msh"
    assert problem.table["yield_stress"] == 0.2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.2", "0,2", "line 4.*yield_stress = 0,2.*not a comma"),
        ("0.2", '"0,2"', "yield_stress = '0,2'.*comma"),
        ("0.2", "0.1*x", "go in quotes"),
        ("yield_stress", "Yield_Stress", "Unknown key 'Yield_Stress'. Did you mean 'yield_stress'"),
        ("model", "Model", "'Model' is not"),
        ("bingham", "Bingham", "Did you mean 'bingham'"),
        ("0.2\n", "0.2\n[solver]\ntoll = 1\n", "'solver.toll'. Did you mean 'tol'"),
        ("0.2\n", "0.2\nrefine = 1.5\n", "refine must be a whole number"),
        ("yield_stress = 0.2", "", "'yield_stress' is missing"),
        ("0.2", "[" * 5000, "nest too deeply"),
    ],
    ids=lambda value: value[:15],
)
def test_mistakes_are_named(folder, old, new, message):
    (folder / "pipe.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"pipe.toml: .*{message}"):
        load_problem(folder / "pipe.toml", {})


def test_overrides():
    table = {"material": [{"young": 1}, {"young": 2}], "contact": {"friction": {"law": "tresca", "bound": 4}}}
    changed = overridden(
        table,
        {"material.2.young": 5, "contact.1.friction.coefficient": 0.3, "contact.friction.law": "coulomb"},
    )
    assert changed == {
        "material": [{"young": 1}, {"young": 5}],
        "contact": [{"friction": {"law": "coulomb", "coefficient": 0.3}}],
    }
    for key, message in (("material.young", "material.1.young"), ("material.0.young", "count from 1")):
        with pytest.raises(InputError, match=message):
            overridden(table, {key: 1})


CONTACT = bundled.problems()["contact"].read_text("utf-8")
KEYS = [
    "model",
    "mesh",
    "material",
    "young",
    "fixed",
    "value",
    "on",
    "contact",
    "obstacle",
    "friction",
    "law",
    "solver",
    "tol",
    "0",
    "1",
    "2",
    "",
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*KEYS, "x", "\0"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=600)
@given(st.lists(st.sampled_from(KEYS), min_size=1, max_size=4).map(".".join), VALUES)
def test_any_override_gives_a_problem_or_a_clear_error(key, value):
    with contextlib.suppress(InputError):
        problem = load_problem("contact", {key: value})
        assert load_problem(problem.table, {}).table == problem.table


@settings(max_examples=300)
@given(st.integers(0, len(CONTACT)), st.integers(0, 12), st.text("[]{}=\"',.\n\\ 0e-x", max_size=3))
def test_any_damage_gives_a_problem_or_a_clear_error(place, length, text):
    with contextlib.suppress(InputError):
        assert (
            load_problem(parse_table(CONTACT[:place] + text + CONTACT[place + length :], "file"), {}).model
            == "contact"
        )


@pytest.mark.parametrize("version", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_stored_files_of_every_format_still_open(version):
    summary = json.loads((version / "summary.json").read_text("utf-8"))
    again = fevar.run(version / "problem.toml", initial=version / "solution.vtu")
    # The gaps of a curved pair are found anew by each release. This mesh's own error in the energy is 8e-6.
    geometry = 1e-6 * ("against" in json.dumps(summary["settings"]))
    assert again.energy == pytest.approx(summary["energy"], rel=2e-8 + geometry)
    assert again.history[0]["energy"] == pytest.approx(summary["energy"], rel=1e-10 + geometry)
    assert fevar.run(summary["settings"]).energy == pytest.approx(summary["energy"], rel=2e-8 + geometry)
    for part in (lambda s: s, lambda s: s["results"], lambda s: s["mesh"]):
        assert set(part(summary)) - {"files"} <= set(part(again.summary))
