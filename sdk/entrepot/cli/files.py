"""The commands that check, convert and start networks."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from entrepot.cli.status import Status
from entrepot.cli.terminal import say, warn

if TYPE_CHECKING:
    from entrepot.errors import Finding
    from entrepot.io.importer import History
    from entrepot.v1.problem_pb2 import Problem


class DecimalMark(StrEnum):
    """What separates a number's whole part from its fraction."""

    POINT = "point"
    COMMA = "comma"

    @property
    def character(self) -> str:
        return "." if self is DecimalMark.POINT else ","


class PeriodLength(StrEnum):
    """What dated demand is added up by."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"


@dataclass(frozen=True)
class ReadFlags:
    """What the files of a network leave open."""

    encoding: Annotated[
        str | None,
        typer.Option(help="The code page of CSV files that are not Unicode, such as cp1250."),
    ] = None
    decimal: Annotated[
        DecimalMark | None,
        typer.Option(help="The decimal mark, for numbers such as 1,234 that can be read two ways."),
    ] = None
    period_length: Annotated[
        PeriodLength | None, typer.Option(help="Add dated demand up into periods this long.")
    ] = None
    growth: Annotated[
        str | None,
        typer.Option(help="Add years to a history, each grown by so many per cent: 5,5,3."),
    ] = None

    def read_files(
        self, network: Path, *, needs_sites: bool = True
    ) -> tuple["Problem", list["Finding"]]:
        """Read a network, and print its warnings."""
        problem, _, warnings = self.read_with_history(network, needs_sites=needs_sites)
        return problem, warnings

    def read_with_history(
        self, network: Path, *, needs_sites: bool = True
    ) -> tuple["Problem", "History | None", list["Finding"]]:
        """As `read_files`, with the history of shipments if the network is one."""
        from entrepot.io.importer import without_repeats
        from entrepot.io.problems import read_with_history

        warnings: list[Finding] = []
        try:
            problem, history = read_with_history(
                network,
                on_warning=warnings.append,
                encoding=self.encoding,
                decimal=self.decimal.character if self.decimal else None,
                period_length=self.period_length.value if self.period_length else None,
                draft_mapping=True,
                needs_sites=needs_sites,
                growth=self._rates(),
            )
        finally:
            for finding in (warnings := without_repeats(warnings)):
                warn(finding)
        return problem, history, warnings

    def _rates(self) -> list[float]:
        from entrepot.errors import Finding, InvalidInputError

        try:
            return (
                [float(it.strip(" %")) / 100 for it in self.growth.split(",")]
                if self.growth
                else []
            )
        except ValueError:
            message = f"--growth {self.growth} is not a list of percentages, such as 5,5,2.5"
            raise InvalidInputError([Finding("INVALID_VALUE", message)]) from None


Network = Annotated[
    Path, typer.Argument(help="A folder of tables, a workbook, or a .json or .pb file.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace what is already there.")]


def validate(
    network: Network,
    reading: ReadFlags,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
) -> None:
    """Check a network and list everything that is wrong with it.

    Exit status: 0 valid, 2 invalid input, 3 plainly without a plan, 1 past a limit on size.
    """
    from entrepot.errors import Finding, InvalidInputError
    from entrepot.options import with_defaults
    from entrepot.problem.size import check_lane_count, check_size
    from entrepot.problem.validation import rules_out_a_plan

    problem, warnings = reading.read_files(network)
    count = _count(len(warnings), "warning")
    if warnings and strict:
        raise InvalidInputError(
            [Finding("STRICT", f"--strict allows no warning, and found {count}")]
        )
    check_lane_count(problem)
    check_size(problem, with_defaults(None))
    if any(map(rules_out_a_plan, warnings)):
        say(f"{network} has no plan, as the warnings show: {_describe(problem)}.")
        raise typer.Exit(Status.INFEASIBLE)
    say(f"{network} is valid{f', with {count}' if warnings else ''}: {_describe(problem)}.")


def convert(
    network: Network,
    target: Annotated[Path, typer.Argument(help="The folder, .xlsx, .json or .pb to write.")],
    reading: ReadFlags,
    force: Force = False,
) -> None:
    """Write a network in another form, cleaned up."""
    from entrepot.errors import Finding, InvalidInputError
    from entrepot.io.problems import write_history, write_problem

    problem, history, _ = reading.read_with_history(network)
    if target.exists() and target.samefile(network):
        message = f"{target} is the network itself, whose notes and extra columns would be lost"
        raise InvalidInputError([Finding("WOULD_OVERWRITE", message)])
    write_problem(problem, target, overwrite=force)
    say(f"Wrote {target}: {_describe(problem)}.")
    if history:
        today, *rejected = write_history(history, target, overwrite=force)
        say(f"Wrote today's flows, for `entrepot study --today`, in {today.parent}.")
        for path in rejected:
            say(f"Wrote {path}: {_count(history.rejected.count, 'row')}.")


def init(
    workbook: Annotated[Path, typer.Argument(help="The .xlsx file to write.")] = Path(
        "network.xlsx"
    ),
    example: Annotated[
        bool, typer.Option("--example", help="Fill it with a small network to try things on.")
    ] = False,
    force: Force = False,
) -> None:
    """Write an empty workbook to fill in, with a comment on every column."""
    from entrepot.errors import Finding, InvalidInputError
    from entrepot.io.problems import read_problem, write_problem
    from entrepot.v1.problem_pb2 import Problem

    if workbook.suffix.lower() != ".xlsx" or workbook.is_dir():
        raise InvalidInputError(
            [Finding("BAD_PATH", f"{workbook} is not the name of an .xlsx file")]
        )
    problem = read_problem(Path(__file__).parents[1] / "example") if example else Problem()
    write_problem(problem, workbook, overwrite=force)
    if example:
        say(f"Wrote {workbook}: {_describe(problem)}.")
    else:
        say(f"Wrote {workbook}. Fill it in, then check it with: entrepot validate {workbook}")


def _describe(problem: "Problem") -> str:
    """Enough figures for a planner to see that the files were read as meant."""
    from entrepot.problem.periods import horizon
    from entrepot.problem.sites import Sites

    sites, periods = Sites(problem), horizon(problem)
    tables = (problem.products, problem.production, problem.demand)
    products = {row.product for rows in tables for row in rows}
    total = sum(row.quantity for row in problem.demand)
    return ", ".join(
        [
            _count(len(sites.plants), "plant"),
            _count(len(sites.warehouses), "warehouse"),
            _count(len(sites.customers), "customer"),
            _count(len(products), "product"),
            f"{_count(len(periods), 'period')} ({periods[0]} to {periods[-1]})",
            f"{total:,.10g} units of demand",
        ]
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
