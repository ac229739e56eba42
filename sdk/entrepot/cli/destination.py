"""Where a command's result goes: all of it there, or else all of it somewhere else."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from entrepot.analysis.study.breakdown import check_distances
from entrepot.cli.flags import OutputFlags
from entrepot.cli.status import misuse
from entrepot.cli.tables import print_brief
from entrepot.cli.terminal import note, say
from entrepot.client.errors import ServiceError
from entrepot.errors import InvalidInputError, TooLargeError
from entrepot.io import ownership
from entrepot.io.formats.saving import Files, check_writable, save, settled
from entrepot.io.ownership import REPORT, WORKBOOK
from entrepot.report.comparisons import FIRST_COLUMNS
from entrepot.report.listing import Brief
from entrepot.report.results import is_workbook, replaced_files
from entrepot.report.wording import Units
from entrepot.v1.problem_pb2 import Problem

COMPARISON, COMPARISON_WORKBOOK = "comparison.csv", "comparison.xlsx"


@dataclass(frozen=True)
class Destination:
    """`path` is a folder, or for a single plan perhaps a workbook."""

    path: Path
    flags: OutputFlags
    kind: Literal["plan", "study", "hedge", "batch"] = "plan"

    @property
    def folder(self) -> Path:
        """The folder that the files go in."""
        return self.path.parent if is_workbook(self.path) else self.path

    @property
    def report(self) -> Path:
        """In the plan's folder, or beside its workbook."""
        return self.path.with_suffix(".html") if is_workbook(self.path) else self.path / REPORT

    def within(self, problem: Problem | None) -> list[float]:
        """The distances of --within, which are in the network's unit, in kilometres."""
        return Units.of(problem).in_km(self.flags.within)

    def check(self) -> None:
        """Fail now, rather than after ten minutes of solving, if the result cannot go there."""
        check_distances(self.flags.within or ())
        if self.kind != "plan" and self.path.suffix.lower() == ".xlsx":
            raise misuse(f"A {self.kind} is written to a folder, which {self.path} is not.")
        with settled(self.folder):
            list(self._replaced())

    def write(self, render: "Render") -> None:
        """Replace the earlier result. If that fails, save this one elsewhere before failing."""
        try:
            save(self.folder, render(self), self._replaced())
        except ServiceError:
            raise  # Nothing is lost: the result is still on the server.
        except Exception as error:
            if rescued := self._rescue(render, is_too_large=isinstance(error, TooLargeError)):
                note(f"{self.path} cannot be written, so the result is in {rescued}.")
            raise

    def announce(self, brief: Brief) -> None:
        """Say what was found, and where it has been written."""
        print_brief(brief)
        say()
        report = f"; open {self.report} for the report" if self.flags.report else ""
        say(f"Written to {self.path}{report}.")

    def _replaced(self) -> Iterator[Path]:
        """The earlier result's files. Raises InvalidInputError if the user's are in the way."""
        path = self.path
        earlier, heading = path / COMPARISON, ",".join(FIRST_COLUMNS).encode()
        has_batch = earlier.is_file() and earlier.read_bytes().startswith(heading)
        if self.kind == "batch":
            check_writable(path)
            if earlier.exists() and not has_batch:
                raise misuse(f"{earlier} is not a batch's comparison, and would be replaced.")
            if ownership.has_own_plans(path):  # What is said of plans goes when they do.
                yield from replaced_files(path)
        else:
            if has_batch and self.kind != "plan":
                yield earlier
                yield from filter(ownership.is_our_workbook, [path / COMPARISON_WORKBOOK])
            yield from replaced_files(path)
            if self.flags.workbook and not is_workbook(path):
                ownership.check_workbook(path / WORKBOOK)
        try:
            ownership.check_report_path(self.report)
            yield self.report
        except InvalidInputError:
            if self.flags.report:
                raise
        if self.kind != "plan" or ownership.has_own_plans(path):
            yield from ownership.earlier_plans(path)
            for book in path.glob(f"{ownership.PLANS}/*/{WORKBOOK}") if self.flags.workbook else ():
                ownership.check_workbook(book)

    def _rescue(self, render: "Render", *, is_too_large: bool) -> Path | None:
        """Try other places, and in each ever fewer of the files that the tables can do without."""
        whole = replace(self.flags, workbook=self.flags.workbook or is_workbook(self.path))
        tables = replace(whole, workbook=False)
        choices = [*[whole] * (whole.workbook and not is_too_large), tables]
        choices.append(replace(tables, report=False))
        for parent in (tempfile.gettempdir, Path.cwd, Path.home):
            with suppress(OSError, RuntimeError):
                place = Path(tempfile.mkdtemp(prefix="entrepot-rescued-", dir=str(parent())))
                for flags in choices:
                    with suppress(Exception):  # The first error is the one to report.
                        save(place, render(replace(self, path=place, flags=flags)))
                        return place
                shutil.rmtree(place)
        return None


Render = Callable[[Destination], Files]
