"""Does what docs/walkthrough.md says, and sees what it shows."""

import re
import shlex
from pathlib import Path

from tests.running import ROOT, entrepot

STEP = re.compile(r"^```(?P<language>\w+)\n(?P<code>.*?)^```", re.MULTILINE | re.DOTALL)


def comparable(text):
    """Without what differs from run to run, or the page leaves out."""
    return " ".join(re.sub(r"\.\.\.$", "", text).split())


def test_the_walk_through_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/walkthrough.md").read_text()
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
            name = re.findall(rf"`(\w+\.{step['language']})`", page[: step.start()])[-1]
            Path(name).write_text(step["code"])

    assert commands == ["init", "study", "propose", "solve", "batch"]
    for path in re.findall(r"`((?:study|comparison)/[\w./]+)`", page):
        assert Path(path).exists()
