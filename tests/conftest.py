import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from fevar.bounds.parameters import CLOSING
from fevar.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The path of a mesh with known discrete solutions."""
    return lambda name: Path(__file__).parent / "meshes" / "reference" / f"{name}.msh"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=pytest.fail) if "--json" in arguments and out else None
        return SimpleNamespace(code=code, out=out, err=err, json=data)

    return call


@pytest.fixture
def override(monkeypatch):
    """Change fields of a frozen parameter object for one test."""

    def change(parameters, **values):
        for name, value in values.items():
            assert hasattr(parameters, name)
            monkeypatch.setitem(vars(parameters), name, value)

    return change


@pytest.fixture(autouse=True)
def cheap_bounds(request, override):
    """The sharp bracket takes several times as long as a small solve. Only its own tests have it by default."""
    if request.path.parent.name not in ("bounds", "validation") and request.path.name != "test_docs.py":
        override(CLOSING, most_cells=(0, 0), share=0.0)
