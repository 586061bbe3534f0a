import dataclasses
import inspect
import re
import runpy
import shlex
from pathlib import Path
from typing import get_args, get_type_hints

import meshio
import pytest

import fevar
from fevar import models
from fevar.models.settings import CommonSettings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "problems").glob("*.py"))
SLOW = ("validate", "--scheduler", "1e-5", "1e-2")  # other tests run these


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def key_rows(kind, prefix="", without=()):
    """The rows of the reference, from the settings' own defaults and help."""
    for field in dataclasses.fields(kind):
        hint = get_type_hints(kind)[field.name]
        if field.name in without:
            continue
        default = field.metadata["default"]
        shown = (
            "required"
            if default is ...
            else ""
            if default is None or isinstance(default, list | dict)
            else f"`{default}`".lower()
        )
        yield f"| `{prefix}{field.name}` | {shown} | {field.metadata['help']} |"
        for inner in (hint, *get_args(hint)):
            if dataclasses.is_dataclass(inner) and not hasattr(inner, "parse"):
                yield from key_rows(inner, f"{prefix}{field.name}.")


def key_tables():
    common = [field.name for field in dataclasses.fields(CommonSettings)]
    yield "Every model", list(key_rows(CommonSettings))
    for name in models.NAMES:
        yield f"`{name}`", list(key_rows(models.model_class(name).settings_class, without=common))


def test_the_reference_lists_every_key_as_the_settings_define_it():
    text = (ROOT / "docs" / "problem-files.md").read_text("utf-8")
    for heading, rows in key_tables():
        assert (
            "\n".join([f"### {heading}", "", "| key | default | meaning |", "| --- | --- | --- |", *rows])
            in text
        )


def test_the_python_page_lists_the_public_names():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in fevar.__all__ if f"`{name}" not in text] == []


METHODS = {
    "Sample": "dot restricted tested",
    "Minimum": "multiplier at_kink write plot",
    "Solution": "fields_at plot write",
}


def test_each_public_name_describes_its_parameters():
    """Users get the classes from the functions, and so their docstrings list attributes."""
    public = [getattr(fevar, name) for name in fevar.__all__ if name != "__version__"]
    public += [
        getattr(getattr(fevar, kind), name) for kind, names in METHODS.items() for name in names.split()
    ]
    for thing in public:
        text = inspect.getdoc(thing)
        if inspect.isclass(thing):
            assert issubclass(thing, Exception) or "Attributes\n---" in text, thing
        else:
            section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
            described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^[*\w][^:\n]*", section)))
            assert set(described) == set(inspect.signature(thing).parameters) - {"self"}, thing


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_commands_and_examples_work(cli, page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
    for number, text in enumerate(blocks(page, "toml")):
        Path(f"example{number}.toml").write_text(text, "utf-8")
        assert cli("run", f"example{number}.toml", "--no-plot").code == 0, text
    for line in "".join(blocks(page, "sh")).splitlines():
        if (command := re.search(r"(?:^|-m )fevar (.*)", line)) and not any(word in line for word in SLOW):
            assert cli(*shlex.split(command[1], comments=True)).code == 0, line
    namespace = {}
    for text in blocks(page, "python"):
        exec(text, namespace)


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_python_examples(tmp_path, monkeypatch, script):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(script))["result"].status == "converged"
    assert "u" in meshio.read(tmp_path / "outputs" / script.stem / "solution.vtu").point_data
    assert (tmp_path / "outputs" / script.stem / "solution.png").is_file()
    assert f"../problems/{script.name}" in (ROOT / "docs" / "gallery.md").read_text("utf-8")
