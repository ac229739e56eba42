"""Checks of the format version and of the solve options."""

from entrepot.problem.schema import FORMAT_VERSION, choices_of, listed
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import unsupported_version
from entrepot.v1 import plan_pb2

MOST_THREADS = 1024
LONGEST_TIME_LIMIT = 365 * 24 * 3600


def check_version(inspection: Inspection) -> None:
    """The problem is of a version that this code understands."""
    problem = inspection.problem
    if not 0 <= problem.format_version <= FORMAT_VERSION:
        message = unsupported_version(problem.format_version)
        inspection.error("UNSUPPORTED_VERSION", "", None, "format_version", message)


def check_unknown_fields(inspection: Inspection) -> None:
    """A later release may have added tables or columns, whose rules this one would not keep."""
    if inspection.columns.has_unknown_fields:
        message = "the problem has tables or columns that this Entrepot does not know, and ignores"
        inspection.warn("UNKNOWN_COLUMN", "", None, "", message)


def check_options(inspection: Inspection, options: plan_pb2.SolveOptions) -> None:
    """Each option is in range, and they go together."""

    def error(code: str, option: str, message: str) -> None:
        inspection.error(code, "options", None, option, message)

    for option, gap in (("gap", options.gap), ("avoidable_gap", options.avoidable_gap)):
        if not 0 <= gap < 1:
            error("OUT_OF_RANGE", option, f"{gap:g} is not from 0 to below 1; write 1% as 0.01")
    if options.HasField("time_limit") and not 0 < options.time_limit <= LONGEST_TIME_LIMIT:
        message = f"{options.time_limit:g} is not a number of seconds above 0 and within a year"
        error("OUT_OF_RANGE", "time_limit", message)
    if options.HasField("threads") and not 1 <= options.threads <= MOST_THREADS:
        error("OUT_OF_RANGE", "threads", f"{options.threads} is not from 1 to {MOST_THREADS}")
    if options.seed < 0:
        error("OUT_OF_RANGE", "seed", f"{options.seed} is below 0")
    if options.HasField("work_limit") and options.work_limit < 1:
        error("OUT_OF_RANGE", "work_limit", f"{options.work_limit} is below 1")
    for field, value in options.ListFields():
        if (choices := choices_of(field)) and value not in choices.values():
            message = f"{value} does not stand for {listed(list(choices))}"
            error("INVALID_VALUE", field.name, message)
    if options.tighten and options.freight not in (0, plan_pb2.FREIGHT_INTEGER):
        error("CONTRADICTION", "tighten", "the tightening constraints need integer freight")
