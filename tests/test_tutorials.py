"""Each tutorial is followed to the letter, from its geometry to its picture in ParaView. That needs Gmsh too."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.paraview
TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"
SCREEN = ["xvfb-run", "-a", "-s", "-screen 0 1280x1024x24 -noreset"]


def followed(name, folder):
    """Its files are saved and its commands are run, but for the install. This gives its text and what they printed."""
    text = (TUTORIALS / name).read_text("utf-8")
    for target in re.findall(r'(?:\]\(|src=")([^)#:"]+)[)#"]', text):
        assert (TUTORIALS / target).exists(), target
    for file, content in re.findall(r"Save this as `(.+?)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        (folder / file).write_text(content, "utf-8")
    _, *blocks = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    activate = f'PATH="{Path(sys.executable).parent}:$PATH"; deactivate() {{ PATH=/usr/bin:/bin; }}\n'
    done = subprocess.run(
        [*SCREEN, "bash", "-e", "-c", activate + "".join(blocks)],
        cwd=folder,
        env=os.environ | {"HOME": str(folder)},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return text, done.stdout


def shows_something(path):
    picture = imread(path)
    return (picture != picture[0, 0]).any(axis=2).mean() > 0.1


def test_the_cheeger_set(tmp_path):
    text, printed = followed("cheeger-set.md", tmp_path)
    summary = json.loads((tmp_path / "keyhole/summary.json").read_text())
    lower, upper = summary["results"]["lower_bound"], summary["results"]["upper_bound"]
    assert f"here {summary['mesh']['measure']:.2f}," in text
    assert f"Both round to {lower:.2f} " in text
    assert (summary["warnings"], upper / lower - 1 <= 1e-4) == ([], True)
    assert all(line in printed for line in re.findall(r"`([a-z ]+)`(?=.* \| )", text))
    assert shows_something(tmp_path / "keyhole.png")


def test_the_bolted_joint(tmp_path):
    text, _ = followed("bolted-joint.md", tmp_path)
    summary = json.loads((tmp_path / "joint/summary.json").read_text())
    assert (summary["status"], summary["warnings"]) == ("converged", [])
    stated = {stage: float(force) for stage, force in re.findall(r"\| `(\w+)` \| (?:about )?(\d+) \|", text)}
    found = {
        stage: results["bolts"]["M12"]["force"] for stage, results in summary["results"]["stages"].items()
    }
    assert found == pytest.approx(stated, rel=0.03)
    assert shows_something(tmp_path / "joint.png")
