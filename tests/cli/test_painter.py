"""Pictures that a second process draws."""

import pickle
import subprocess
import sys

import pytest

import fevar
from fevar.cli import painter
from fevar.io.pictures.sketch import drawn_here
from fevar.study.solution import write_solution


@pytest.fixture
def started(monkeypatch):
    """The painters' processes, on a machine with any number of cores."""
    processes, start = [], painter._started
    monkeypatch.setattr(painter, "usable_cores", lambda: 2)
    monkeypatch.setattr(painter, "_started", lambda: processes.append(start()) or processes[-1])
    return processes


def pictures(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.png")}


def test_the_painter_draws_the_same_pictures(started, tmp_path, monkeypatch):
    solution = fevar.run("contact", steps=2)
    expected = pictures(solution.write(tmp_path / "here"))
    monkeypatch.setattr(painter, "drawn_here", lambda sketches: pytest.fail)
    with painter.painter() as drawing:
        assert pictures(write_solution(solution, tmp_path / "there", drawing)) == expected
    assert len(expected) == 3
    assert started[0].returncode is not None


@pytest.mark.parametrize("is_late", [False, True])
def test_the_pictures_are_drawn_even_if_the_painter_dies(started, is_late):
    sketches = [fevar.run("bingham")._sketch("convergence")]
    with painter.painter() as drawing:
        waiting = drawing(sketches) if is_late else None
        started[0].kill()
        started[0].wait()
        assert (waiting or drawing(sketches))() == drawn_here(sketches)()


def test_a_painter_ends_when_its_run_is_killed(started):
    with painter.painter():
        started[0].stdin.close()
        started[0].stdin = None
        assert started[0].wait(timeout=60) is not None


@pytest.mark.parametrize(
    ("name", "changes"),
    [("weighted_cheeger", {"adapt": 1500}), ("shrink_fit", {}), ("obstacle", {"refine": 1})],
)
def test_sketches_can_be_sent(name, changes):
    solution = fevar.run(name, **changes)
    for picture in solution._pictures():
        assert pickle.loads(pickle.dumps(solution._sketch(picture))).figure().axes


def test_the_command_takes_no_module_from_the_users_folder(tmp_path):
    (tmp_path / "matplotlib.py").write_text("open('imported', 'w')")
    command = [sys.executable, "-P", "-m", "fevar", "run", "bingham", "--output", "out"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert set(pictures(tmp_path / "out")) == {"solution.png", "convergence.png"}
    assert not (tmp_path / "imported").exists()
