"""Does what the walkthroughs say, and sees what they show."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from tests.running import ROOT, entrepot

STEP = re.compile(r"^```(?P<language>\w+)\n(?P<code>.*?)^```", re.MULTILINE | re.DOTALL)


def comparable(text):
    """Without what differs from run to run, or the page leaves out."""
    return " ".join(re.sub(r"\.\.\.$", "", text).split())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("walkthrough", ["init", "study", "propose", "solve", "batch"]),
        ("walkthrough-history", ["study"]),
    ],
)
def test_the_walk_through_a_study(tmp_path, monkeypatch, name, expected):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples/history", "examples/history")
    page = (ROOT / f"docs/{name}.md").read_text()
    commands, printed = [], ""
    for step in STEP.finditer(page):
        if step["language"] == "sh":
            _entrepot, *arguments = shlex.split(step["code"])
            commands.append(arguments[0])
            printed = entrepot(*arguments).stdout
        elif step["language"] == "text":
            for line in step["code"].splitlines():
                assert comparable(line) in comparable(printed)
        else:
            file = re.findall(rf"`(\w+\.{step['language']})`", page[: step.start()])[-1]
            Path(file).write_text(step["code"])

    assert commands == expected
    for path in re.findall(r"`((?:study|comparison)/[\w./]+)`", page):
        assert Path(path).exists()
