"""Checks of the order of the periods."""

from collections import Counter
from itertools import pairwise

from entrepot.problem.periods import YEARLESS, first_gap, in_order, moments
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import quote


def check_periods(inspection: Inspection) -> None:
    """The periods have an order, and it looks like the one that was meant."""
    if inspection.problem.periods:
        _check_listed(inspection)
    elif inspection.count("demand", "period"):
        _check_implied(inspection)


def _check_listed(inspection: Inspection) -> None:
    """The table has the last word, but it may have been sorted by name or have a note under it."""
    labels = inspection.column("periods", "period")
    meaning = moments(labels)
    scales = Counter(moment[0] for moment in meaning.values())
    [(usual, count)] = scales.most_common(1)
    wanted = inspection.names("demand", "period")
    for index, label in enumerate(labels):
        if label and label not in wanted and meaning[label][0] != usual and count > 1:
            message = f"{quote(label)} has no demand and is unlike the other periods; is it one?"
            inspection.warn("UNUSED", "periods", index, "period", message)
    if len(scales) == 1 and usual != YEARLESS:
        for index, (before, after) in enumerate(pairwise(labels), 1):
            if meaning[after] < meaning[before] and labels.index(after) == index:
                message = (
                    f"{quote(after)} is listed, and so is taken to come, after {quote(before)}"
                )
                inspection.warn("PERIOD_ORDER", "periods", index, "period", message)
                return


def _check_implied(inspection: Inspection) -> None:
    try:
        labels = in_order(inspection.periods)
    except ValueError as error:
        message = f"{error}; list the periods in order in a periods table"
        inspection.error("UNORDERED_PERIODS", "demand", None, "period", message)
        return
    if labels != list(inspection.periods) and moments(labels)[labels[0]][0] == YEARLESS:
        message = (
            f"the periods have no year, so the horizon is taken to start in {quote(labels[0])}; if "
            "it does not, list them in order in a periods table"
        )
        inspection.warn("PERIOD_ORDER", "demand", None, "period", message)
    elif gap := first_gap(labels):
        message = (
            f"{quote(gap[1])} is taken to come straight after {quote(gap[0])}; if there are "
            "periods between them, list them all in a periods table"
        )
        inspection.warn("SKIPPED_PERIOD", "demand", None, "period", message)
