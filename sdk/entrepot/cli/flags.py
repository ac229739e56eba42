"""The flags that several commands share. A command takes a whole group as one parameter."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from entrepot.cli.files import ReadFlags
from entrepot.cli.status import misuse
from entrepot.options import (
    DEFAULT_AVOIDABLE_GAP,
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    Freight,
    Method,
    Options,
    Sourcing,
)

if TYPE_CHECKING:
    from entrepot.client.client import Client
    from entrepot.v1.problem_pb2 import Problem

DEFAULT_PORT = 50051

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


def _option(panel: str, summary: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=summary, rich_help_panel=panel, **settings)


@dataclass(frozen=True)
class ModelFlags(ReadFlags):
    """What the model is, and how its files are read."""

    sourcing: Annotated[
        Sourcing | None,
        _option(
            "Model",
            "Sites that may serve a customer: any (multi), one for each product (jkp) or one in"
            " all (jk). jkpt and jkt choose anew in each period.",
            show_default="multi",
        ),
    ] = None
    freight: Annotated[
        Freight | None,
        _option(
            "Model",
            "How freight is formulated. Only continuous, an approximation, changes the optimum.",
            show_default="integer",
        ),
    ] = None
    tighten: Annotated[
        bool, _option("Model", "Add the paper's tightening constraints.", "--tighten")
    ] = False
    fix_contracts: Annotated[
        Path | None, _option("Model", "Keep the contracts of this plan.", metavar="PLAN")
    ] = None

    def options(self) -> Options:
        """Only the flags that were given, so that a file of scenarios can set the others."""
        return Options(sourcing=self.sourcing, freight=self.freight, tighten=self.tighten or None)

    def read(self, network: Path) -> "Problem":
        """Read a network, print its warnings, and fix its contracts if asked to."""
        from entrepot.client.requests import as_problem

        problem, _ = self.read_files(network)
        return as_problem(problem, self.fix_contracts)


@dataclass(frozen=True)
class SearchFlags:
    """How to search, and when to stop."""

    gap: Annotated[
        float | None,
        _option(
            "Search",
            "Stop once the plan is proven to be within this fraction of the best.",
            metavar="FRACTION",
            show_default=f"{DEFAULT_GAP:g}",
        ),
    ] = None
    avoidable_gap: Annotated[
        float | None,
        _option(
            "Search",
            "Go on until the gap on the cost that a design can change is this small too, or stops"
            " closing.",
            metavar="FRACTION",
            show_default=f"{DEFAULT_AVOIDABLE_GAP:g} without --gap",
        ),
    ] = None
    time_limit: Annotated[
        float | None,
        _option(
            "Search",
            "Stop after this long, with the best plan so far.",
            metavar="SECONDS",
            show_default=f"{DEFAULT_TIME_LIMIT:g}",
        ),
    ] = None
    work_limit: Annotated[
        int | None,
        _option(
            "Search",
            "Stop after this much counted work, at the same point on every run. A thousand take"
            " about a second.",
            metavar="N",
            min=1,
        ),
    ] = None
    seed: Annotated[
        int | None,
        _option(
            "Search", "Seed the search's random choices.", metavar="N", min=0, show_default="0"
        ),
    ] = None
    threads: Annotated[
        int | None,
        _option("Search", "Threads for each solve.", metavar="N", min=1, show_default="all"),
    ] = None
    method: Annotated[
        Method | None,
        _option(
            "Search",
            "The tuned method, or the paper's formulation handed straight to HiGHS.",
            show_default="auto",
        ),
    ] = None
    start: Annotated[
        Path | None, _option("Search", "Start from this earlier plan.", metavar="PLAN")
    ] = None

    def options(self, model: ModelFlags) -> Options:
        """These flags and the model's."""
        options = model.options()
        options.update(
            {
                "gap": self.gap,
                "avoidable_gap": self.avoidable_gap,
                "time_limit": self.time_limit,
                "work_limit": self.work_limit,
                "seed": self.seed,
                "threads": self.threads,
                "method": self.method,
            }
        )
        return options


@dataclass(frozen=True)
class ServerFlags:
    """Where the service is, and who is calling."""

    server: Annotated[
        str | None,
        _option("Server", "The gateway to use.", metavar="HOST:PORT", envvar="ENTREPOT_SERVER"),
    ] = None
    token: Annotated[
        str | None, _option("Server", "The caller's bearer token.", envvar="ENTREPOT_TOKEN")
    ] = None
    tls: Annotated[
        bool | None,
        _option(
            "Server",
            "Use TLS. It is on if a certificate is named, or a token goes to another machine.",
            "--tls/--no-tls",
            envvar="ENTREPOT_SERVER_TLS",
        ),
    ] = None
    tls_ca: Annotated[
        Path | None,
        _option("Server", "The authority that signed the server.", envvar="ENTREPOT_SERVER_CA"),
    ] = None
    tls_cert: Annotated[
        Path | None,
        _option("Server", "The caller's certificate.", envvar="ENTREPOT_CLIENT_CERT"),
    ] = None
    tls_key: Annotated[
        Path | None, _option("Server", "That certificate's key.", envvar="ENTREPOT_CLIENT_KEY")
    ] = None

    def connect(self) -> "Client":
        """Connect to the server named, or to the one that `entrepot serve` runs here."""
        from entrepot.client.client import Client
        from entrepot.client.connection import Tls

        tls: Tls | bool | None = self.tls
        if tls is not False and (self.tls_ca or self.tls_cert or self.tls_key):
            tls = Tls(ca=self.tls_ca, cert=self.tls_cert, key=self.tls_key)
        return Client(self.server or f"127.0.0.1:{DEFAULT_PORT}", token=self.token, tls=tls)

    def connect_or_start(self, *, workers: int = 1, threads: int | None) -> "Client":
        """Connect to the server named, or launch a private service without waiting for it."""
        from entrepot.client.client import Client

        return self.connect() if self.server else Client(workers=workers, threads=threads)


@dataclass(frozen=True)
class SubmitFlags:
    """How a submission is known on a server."""

    name: Annotated[
        str | None,
        _option("Server", "Its name in lists and reports.", show_default="the network's name"),
    ] = None
    request_id: Annotated[
        str | None,
        _option("Server", "With the same id, the same command resumes its first submission."),
    ] = None
    labels: Annotated[
        list[str] | None,
        _option("Server", "A label to list it by; repeatable.", "--label", metavar="KEY=VALUE"),
    ] = None
    detach: Annotated[
        bool, _option("Server", "Print the id and leave it running on the server.", "--detach")
    ] = False

    def check(self, server: ServerFlags, out: Path | None) -> None:
        """Refuse a command whose result would have nowhere to go."""
        if self.detach and not server.server:
            raise misuse("--detach needs --server, since a private service ends with the command.")
        if self.detach and out is not None:
            raise misuse("--detach writes nothing: give --out when you fetch the result.")
        if not self.detach and out is None:
            raise misuse("Say where the result goes with --out FOLDER.")

    @property
    def labelled(self) -> dict[str, str]:
        """The labels by key."""
        return parse_labels(self.labels)

    def label(self, network: Path) -> str:
        """The name given, or else the network's."""
        name = self.name or network.resolve().name.removesuffix(network.suffix)[:200]
        return name.encode(errors="replace").decode()


@dataclass(frozen=True)
class QueueFlags:
    """How a submission waits for a worker."""

    priority: Annotated[
        int, _option("Server", "Your own jobs of a higher priority are taken first.", metavar="N")
    ] = 0
    max_wait: Annotated[
        float | None,
        _option("Server", "Fail a job that has not begun by then.", metavar="SECONDS", min=0),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The client's keywords."""
        return {"priority": self.priority, "max_wait": self.max_wait}


@dataclass(frozen=True)
class ListFlags:
    """Which jobs or batches to list."""

    labels: Annotated[
        list[str] | None,
        typer.Option("--label", metavar="KEY=VALUE", help="Only with this label; repeatable."),
    ] = None
    state: Annotated[State | None, typer.Option(help="Only in this state.")] = None
    request_id: Annotated[str | None, typer.Option(help="Only the one with this id.")] = None

    def selection(self) -> dict[str, Any]:
        """The client's keywords."""
        return {
            "labels": parse_labels(self.labels),
            "states": [self.state] if self.state else [],
            "request_id": self.request_id or "",
        }


def parse_labels(texts: list[str] | None) -> dict[str, str]:
    """Read labels written as KEY=VALUE."""
    if not all("=" in text for text in texts or ()):
        raise misuse("Write a label as --label KEY=VALUE.")
    return dict(text.split("=", 1) for text in texts or ())


@dataclass(frozen=True)
class OutputFlags:
    """What to write beside the CSV files."""

    workbook: Annotated[
        bool, typer.Option("--workbook", help="Also write each plan as plan.xlsx.")
    ] = False
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True
    within: Annotated[
        list[float] | None,
        typer.Option(
            metavar="DISTANCE",
            help="Give the share of demand this near, in the network's unit of distance."
            " It may be repeated.",
        ),
    ] = None
