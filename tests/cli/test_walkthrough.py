"""Does what docs/walkthrough.md says, and sees what it shows."""

import re
import shlex
from pathlib import Path

import openpyxl
from tests.running import ROOT, entrepot

STEP = re.compile(
    r"^Sheet `(?P<sheet>\w+)`\n\n(?P<table>(?:\|[^\n]*\n)+)"
    r"|^```(?P<language>\w+)\n(?P<code>.*?)^```",
    re.MULTILINE | re.DOTALL,
)


def type_into(sheet_name, table):
    header, _rule, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines()
    )
    book = openpyxl.load_workbook("network.xlsx")
    sheet = book[sheet_name]
    columns = {cell.value: cell.column for cell in sheet[1]}
    for number, row in enumerate(rows, start=2):
        for name, text in zip(header, row, strict=True):
            sheet.cell(
                number, columns[name], float(text) if re.fullmatch(r"-?[\d.]+", text) else text
            )
    book.save("network.xlsx")


def comparable(text):
    """Without what differs from run to run, or the page leaves out."""
    return " ".join(re.sub(r"after [\d.]+ s|\.\.\.$", "", text).split())


def test_the_walk_from_an_empty_template_to_a_compared_batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/walkthrough.md").read_text()
    commands, printed = [], ""
    for step in STEP.finditer(page):
        if step["sheet"]:
            type_into(step["sheet"], step["table"])
        elif step["language"] == "sh":
            _entrepot, *arguments = shlex.split(step["code"])
            commands.append(arguments[0])
            printed = entrepot(*arguments).stdout
        elif step["language"] == "text":
            for line in step["code"].splitlines():
                assert comparable(line) in comparable(printed)
        else:
            name = re.findall(rf"`(\w+\.{step['language']})`", page[: step.start()])[-1]
            Path(name).write_text(step["code"])

    assert commands == ["init", "validate", "solve", "solve", "batch"]
    for path in re.findall(r"`((?:plan|comparison)/[\w./]+)`", page):
        assert Path(path).exists()
