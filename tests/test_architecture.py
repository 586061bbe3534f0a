import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import fevar
from fevar.models import NAMES

LAYERS = [
    "cli",
    "study",
    "validation",
    "io",
    "models",
    "bounds",
    "fem",
    "solvers",
    "splitting",
    "newton",
    "descent",
    "energy",
    "linalg",
]
PACKAGE = Path(fevar.__file__).parent


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for rank, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            used = {name.split(".")[1] for name in imported_modules(path) if name.startswith("fevar.")}
            assert used <= {*LAYERS[rank:], "arrays", "errors", "version"}, path


def test_no_modules_import_each_other_in_a_circle():
    """Imports within functions and for type checkers count too."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    graph = {
        name: {used if used in paths else used.rpartition(".")[0] for used in imported_modules(path)}
        for name, path in paths.items()
    }
    assert "fevar.linalg.factors" in graph["fevar.linalg.choice"]
    TopologicalSorter(graph).prepare()


def test_each_package_has_its_tests():
    assert [layer for layer in LAYERS if not any((Path(__file__).parent / layer).glob("test_*.py"))] == []


def test_only_the_command_line_prints():
    for path in PACKAGE.rglob("*.py"):
        names = {
            node.id for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Name)
        }
        assert "print" not in names or path.parent.name == "cli", path


def test_public_names_exist_and_are_documented():
    assert len(fevar.__all__) <= 30
    for name in fevar.__all__:
        assert getattr(fevar, name).__doc__


def loaded_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )


def test_help_imports_nothing_heavy():
    assert "numpy" not in loaded_after("from fevar.cli.arguments import parser; parser().format_help()")


def test_a_run_needs_no_pictures():
    assert not {"matplotlib", "pyamg"} & loaded_after("import fevar; fevar.run('one_laplacian')")


def test_only_the_models_know_their_names():
    for layer in ("cli", "study", "io"):
        for path in (PACKAGE / layer).rglob("*.py"):
            comparisons = [
                n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Compare)
            ]
            constants = {n.value for c in comparisons for n in ast.walk(c) if isinstance(n, ast.Constant)}
            assert not constants & set(NAMES), path


def test_the_solver_asks_no_class():
    for path in (PACKAGE / "newton").rglob("*.py"):
        names = {
            node.id for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Name)
        }
        assert "isinstance" not in names or path.name == "matrix.py", path  # which tells dense from sparse


def test_the_solvers_name_their_numbers():
    """Outside the parameter classes, only the small numbers of formulas and indices may stand."""
    for layer in ("solvers", "newton"):
        for path in (PACKAGE / layer).rglob("*.py"):
            nodes = [n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Constant)]
            numbers = {node.value for node in nodes if isinstance(node.value, int | float)}
            assert numbers <= {0, 0.5, 1, 2} or path.name == "parameters.py", path
