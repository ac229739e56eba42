"""A whole study as one folder, with one report and one recommended design."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from entrepot.analysis.scenarios.names import folder_names
from entrepot.io import ownership
from entrepot.io.formats.grid import refusal
from entrepot.io.formats.saving import Files, save, settled
from entrepot.report.briefs import brief_of
from entrepot.report.evidence import Evidence
from entrepot.report.results import is_workbook, plan_files, replaced_files
from entrepot.report.view import View
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import Study

_HEDGED = "hedged design"


@dataclass
class Recommendation:
    """`result` has the recommended plan, `study` the answers, and `questions` each other job."""

    problem: Problem
    result: Result
    study: Study
    questions: list[tuple[Job, Result]]
    title: str = ""
    evidence: Evidence = field(default_factory=Evidence)

    @property
    def headline(self) -> str:
        """What to do, in the report's first sentence."""
        return brief_of(self.view()).headline

    def write(
        self, folder: str | PathLike[str], *, workbook: bool = False, within: Sequence[float] = ()
    ) -> None:
        """Write what `entrepot study` does, in place of any earlier result. `within` are km."""
        check_folder(place := Path(folder), workbook=workbook)
        files = self.files(self.view(within), workbook=workbook, report=True)
        save(place, files, _earlier_files(place, workbook))

    def view(self, within: Sequence[float] = ()) -> View:
        """The recommended plan with all that is said of it. Not part of the public surface."""
        return View(
            self.problem,
            self.result,
            title=self.title,
            within=within,
            study=self.study,
            evidence=self.evidence,
        )

    def files(self, view: View, *, workbook: bool, report: bool) -> Files:
        """The files of its `view`, after those of the other plans. Not public either."""
        names = [job.name for job, _ in self.questions]
        *folders, hedged = folder_names([*names, _HEDGED])
        for (job, result), folder in zip(self.questions, folders, strict=True):
            is_today = job.question.HasField("today")
            problem = self.problem if is_today else None
            other = View(problem, result, title=job.name, within=view.within)
            yield from plan_files(other, folder, workbook=workbook and is_today, report=False)
        if hedge := self.evidence.hedge:
            other = View(self.problem, hedge, title=_HEDGED)
            yield from plan_files(other, hedged, workbook=False, report=False)
        yield from plan_files(view, workbook=workbook, report=report)


def check_folder(folder: Path, *, workbook: bool) -> None:
    """Raise InvalidInputError if a study cannot be written there: ask before solving."""
    if is_workbook(folder):
        raise refusal("BAD_PATH", folder, "cannot be written: a study is a folder")
    with settled(folder):
        list(_earlier_files(folder, workbook))


def _earlier_files(folder: Path, workbook: bool) -> Iterator[Path]:
    yield from replaced_files(folder)
    yield from ownership.earlier_plans(folder)
    books = folder / ownership.WORKBOOK, *folder.glob(f"{ownership.PLANS}/*/{ownership.WORKBOOK}")
    for book in books if workbook else ():
        ownership.check_workbook(book)
