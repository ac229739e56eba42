"""The list of commands."""

import dataclasses
import functools
import inspect
import io
import re
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from entrepot.cli import batch, files, generate, hedge, manage, serve, solve, study
from entrepot.cli.status import exiting_on_error
from entrepot.cli.terminal import say, warned


def _as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is a dataclass into its fields, so commands can share flags."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(
            parameter.annotation
        ):
            groups[name] = parameter.annotation
            parameters.extend(inspect.signature(parameter.annotation).parameters.values())
        else:
            parameters.append(parameter)

    @functools.wraps(function)
    def command(**arguments: Any) -> None:
        for name, group in groups.items():
            fields = dataclasses.fields(group)
            arguments[name] = group(**{field.name: arguments.pop(field.name) for field in fields})
        warned.clear()
        with exiting_on_error():
            function(**arguments)

    # Help is wrapped to the terminal, but would keep the docstring's own line ends as well.
    command.__doc__ = re.sub(r"(?<!\n)\n(?!\n)", " ", inspect.getdoc(function) or "")
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    command.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _group(summary: str, **commands: Callable[..., None]) -> typer.Typer:
    group = typer.Typer(help=summary, no_args_is_help=True)
    for name, function in commands.items():
        group.command(name)(_as_command(function))
    return group


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"entrepot {version('entrepot')}")
        raise typer.Exit


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    # A traceback with local variables could show a token.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback()
def _entrepot(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Design a warehouse network: which warehouses to contract and when, and what to ship."""


_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Solve": (solve.solve, study.study, batch.batch, hedge.hedge),
    "Files": (
        files.init,
        files.validate,
        files.convert,
        study.propose,
        generate.generate,
        solve.export,
    ),
    "Run the service": (serve.serve, serve.gateway, serve.worker),
}
for _panel, _functions in _PANELS.items():
    for _function in _functions:
        app.command(rich_help_panel=_panel)(_as_command(_function))

_jobs = _group(
    "List, watch, fetch, cancel and delete jobs.",
    list=manage.list_jobs,
    watch=manage.watch_job,
    fetch=manage.fetch_job,
    cancel=manage.cancel_jobs,
    delete=manage.delete_jobs,
)
_batches = _group(
    "List, watch, fetch, cancel and delete batches.",
    list=manage.list_batches,
    watch=manage.watch_batch,
    fetch=manage.fetch_batch,
    cancel=manage.cancel_batches,
    delete=manage.delete_batches,
)
app.add_typer(_jobs, name="jobs", rich_help_panel="On a server")
app.add_typer(_batches, name="batches", rich_help_panel="On a server")


def run() -> None:
    """Run the command line."""
    # A name that the terminal's encoding lacks must not cost the user a finished plan.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="entrepot")
