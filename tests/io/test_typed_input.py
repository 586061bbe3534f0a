"""What people type into a problem file or after --set is understood, or answered with what to write."""

import time

import pytest

import fevar
from fevar.io.problem_files import parse_value

PROBLEM = """model = "contact"
mesh = "block_2x1.msh"
[material]
young = 210000
poisson = 0.3
[fixed]
on = "left"
value = [0, 0]
[pressure]
on = "top"
value = 10
[contact]
on = "bottom"
obstacle = { shape = "plane", point = [0, 0], normal = [0, 1] }
"""
TWO_SUPPORTS = PROBLEM + '[fixed]\non = "right"\nx = 0\n'
COULOMB = '{ law = "coulomb", coefficient = 0.3 }'
# A slip → the file with it, the hint, and the file of one who follows the hint.
SLIPS = {
    "E": (PROBLEM.replace("young", "E"), "Did you mean 'young'?", PROBLEM),
    "E and nu": (PROBLEM.replace("young", "E").replace("poisson", "nu"), "Did you mean 'poisson'?", PROBLEM),
    "youngs_modulus": (PROBLEM.replace("young", "youngs_modulus"), "Did you mean 'young'?", PROBLEM),
    "a second table": (
        TWO_SUPPORTS,
        "head each of them [[fixed]]",
        TWO_SUPPORTS.replace("[fixed]", "[[fixed]]"),
    ),
    "a single =": (
        PROBLEM.replace("left", "x = 0"),
        "write ==, as in 'x == 0'",
        PROBLEM.replace("left", "x == 0"),
    ),
    "steps at the end": (
        PROBLEM + "steps = 3",
        "`steps = …` above the first [table]",
        "steps = 3\n" + PROBLEM,
    ),
    "friction as a number": (PROBLEM + "friction = 0.3", COULOMB, f"{PROBLEM}friction = {COULOMB}"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_gets_a_hint_that_mends_it(slip, cli, tmp_path):
    typed, hint, mended = SLIPS[slip]
    (tmp_path / "block.toml").write_text(typed)
    refused = cli("run", "block.toml")
    assert refused.code == 2
    assert hint in refused.err
    (tmp_path / "block.toml").write_text(mended)
    assert fevar.run(tmp_path / "block.toml").status == "converged"


def test_many_blank_lines_take_no_time(tmp_path):
    (tmp_path / "blank.toml").write_text('model = "obstacle"\nmesh = "absent.msh"\n' + "\n" * 60_000)
    start = time.process_time()
    with pytest.raises(fevar.InputError, match=r"absent\.msh"):
        fevar.run(tmp_path / "blank.toml")
    assert time.process_time() - start < 1


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("value", "[0,-10*x]", [0, "-10*x"]),
        ("value", "[.5,-1]", [0.5, -1]),
        ("on", "[top,right]", ["top", "right"]),
    ],
)
def test_a_list_needs_no_quotes_on_the_command_line(key, typed, meant, cli):
    done = cli("run", "contact", "--set", f"traction.{key}={typed}", "--json", "--no-plot")
    assert done.code == 0
    assert done.json["settings"]["traction"][0][key] == meant
    assert done.json["energy"] == fevar.run("contact", **{f"traction.{key}": meant}).energy


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-.5e3", -500.0),
        ("[1., .5]", [1.0, 0.5]),
        ("[min(x,y),0]", ["min(x,y)", 0]),
        ("[[0,x],[.5,y]]", [[0, "x"], [0.5, "y"]]),
        ("[top,'a,b']", ["top", "a,b"]),
        ("[top,,right]", "[top,,right]"),
    ],
)
def test_loose_values_are_split_only_at_their_own_commas(typed, meant):
    assert parse_value(typed) == meant
