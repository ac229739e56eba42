"""Find everything that is wrong or doubtful in a problem and its options, in one pass."""

from collections.abc import Mapping, Sequence

from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.size import lanes_to_generate, most_rows
from entrepot.problem.validation.bills import check_bills
from entrepot.problem.validation.cells import check_cells, check_tables
from entrepot.problem.validation.contracts import check_contracts
from entrepot.problem.validation.costs import (
    check_costs,
    check_discounting,
    check_lane_distances,
    check_merged_orders,
)
from entrepot.problem.validation.horizon import check_periods
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.validation.lanes import check_lanes
from entrepot.problem.validation.limits import (
    check_limited_lanes,
    check_limits,
    check_service_rules,
)
from entrepot.problem.validation.names import check_duplicates, check_names
from entrepot.problem.validation.options import check_options, check_unknown_fields, check_version
from entrepot.problem.validation.prices import check_pairs, check_prices
from entrepot.problem.validation.products import check_products
from entrepot.problem.validation.reach import check_reach
from entrepot.problem.wording import NO_PLAN, suggest
from entrepot.v1 import plan_pb2, problem_pb2

__all__ = ["check", "rules_out_a_plan", "suggest", "validate"]


def validate(
    problem: problem_pb2.Problem,
    options: plan_pb2.SolveOptions | None = None,
    *,
    lines: Mapping[str, Sequence[int]] | None = None,
) -> list[Finding]:
    """Return the errors, then the warnings.

    `lines` gives, for a problem read from files, the line that each row of each table came from.
    """
    inspection = Inspection(problem, lines or {})
    _inspect(inspection, options)
    if not inspection.has_errors:
        check_unknown_fields(inspection)
        if lanes_to_generate(problem) <= most_rows():  # More are refused, ungenerated.
            check_reach(inspection)
            check_merged_orders(inspection)
    return inspection.findings()


def rules_out_a_plan(warning: Finding) -> bool:
    """Whether the warning is of something that no plan can do, and every plan must."""
    return warning.code.startswith("UNREACHABLE_") and f", so {NO_PLAN}" in warning.message


def check(problem: problem_pb2.Problem, options: plan_pb2.SolveOptions | None = None) -> None:
    """Raise InvalidInputError, with all the errors, if there is one."""
    inspection = Inspection(problem, {})
    if not inspection.columns.shared.is_valid:
        _inspect(inspection, options)
    elif options is not None:
        check_options(inspection, options)
    if inspection.has_errors:
        raise InvalidInputError(f for f in inspection.findings() if not f.is_warning)


def _inspect(inspection: Inspection, options: plan_pb2.SolveOptions | None) -> None:
    check_version(inspection)
    if inspection.has_errors:
        return  # Another version's tables may mean something else.
    check_tables(inspection)
    check_cells(inspection)
    check_periods(inspection)
    check_names(inspection)
    check_duplicates(inspection)
    check_lanes(inspection)
    check_prices(inspection)
    check_products(inspection)
    check_contracts(inspection)
    check_limits(inspection)
    check_service_rules(inspection)
    check_bills(inspection)
    check_costs(inspection)
    if not inspection.has_errors:
        check_discounting(inspection)
    if not inspection.has_errors:  # These read whole lanes, the generated ones too.
        check_pairs(inspection)
        check_limited_lanes(inspection)
        check_lane_distances(inspection)
    inspection.columns.shared.is_valid = not inspection.has_errors
    if options is not None:
        check_options(inspection, options)
