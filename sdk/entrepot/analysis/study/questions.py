"""From a study's questions to the scenarios of a batch, and from each of those to its problem."""

from collections.abc import Iterator

from entrepot.analysis.study.choices import KINDS, Choices, Forcing
from entrepot.analysis.study.today import check_today
from entrepot.bounds import OF_THE_COST
from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.validation.cells import LONGEST_NAME
from entrepot.problem.versions import stamp
from entrepot.problem.wording import quote, suggest
from entrepot.v1.batch_pb2 import Scenario
from entrepot.v1.plan_pb2 import Plan, SolveOptions
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE, OpenLimit, Problem, WarehouseState
from entrepot.v1.question_pb2 import Question, Questions, SiteName

TODAY, TODAY_AT_BEST = "today", "today at its best"

_EVERY_COUNT_UP_TO = 12
_GROWTH = 1.25
# Leaves room for the rest of a scenario's name.
_NAME_LENGTH = 150


def scenarios_for(problem: Problem, questions: Questions) -> list[Scenario]:
    """The jobs that answer the questions, for a valid problem. Raises InvalidInputError."""
    choices = Choices(problem)
    has_today = questions.HasField("today")
    how_many = questions.how_many or bool(questions.counts)
    why_not = questions.why_not or bool(questions.sites)
    if not (has_today or how_many or why_not):
        how_many = why_not = True
    if faults := [*_count_faults(choices, questions), *_site_faults(choices, questions)]:
        raise InvalidInputError(faults)

    asked = {}
    if has_today:
        check_today(problem, questions.today)
        asked[TODAY] = Question(today=questions.today, at_best=not questions.today.flows)
        if questions.today.flows:
            asked[TODAY_AT_BEST] = Question(today=questions.today, at_best=True)
    for count in sorted(set(questions.counts)) or (_usual_counts(choices) if how_many else ()):
        asked[f"{count} warehouse{'s' * (count != 1)}"] = Question(open_count=count)
    named = set(questions.sites)
    for number, site in enumerate(choices.sites if why_not else (), 1):
        if (site[1] in named if named else choices.is_decision(site)) and choices.free_periods(
            site
        ):
            name = f"{site[1][:_NAME_LENGTH]} the other way"
            name += f" ({KINDS[site[0]]} {number})" * (name in asked)
            other_way = SiteName(site=site[1], site_type=site[0])
            asked[name] = Question(other_way=other_way, in_full=bool(named))
    return [Scenario(name=name, question=question) for name, question in asked.items()]


def shown(question: Question) -> Question:
    """The question as its job carries it, without today's tables."""
    question.DiscardUnknownFields()
    is_today = question.HasField("today")
    return Question(today=Plan(), at_best=question.at_best) if is_today else question


def tighten_default_gap(options: SolveOptions) -> None:
    """Unless a gap is asked for, search on as far as a difference between two plans may need.

    As an avoidable gap, this also ends a search that has stopped closing it.
    """
    if not options.HasField("gap") and not options.HasField("avoidable_gap"):
        options.avoidable_gap = OF_THE_COST / 2


def question_fault(scenario: Scenario) -> str:
    """What is wrong with a scenario that has a question, whatever the problem."""
    if scenario.edits or scenario.fix_base_contracts or scenario.HasField("options"):
        return "a question takes no edits, options or contracts of the base"
    if len(scenario.question.other_way.site) > LONGEST_NAME:
        return f"a site's name has at most {LONGEST_NAME} characters"
    return "" if scenario.question.WhichOneof("kind") else "it asks nothing"


def hold_count(problem: Problem, count: int) -> None:
    """Have exactly so many warehouses open, in place of any limits on their number."""
    limits = Problem(open_limits=[row for row in problem.open_limits if row.group])
    limits.open_limits.append(OpenLimit(min_open=count, max_open=count))
    del problem.open_limits[:]
    problem.MergeFrom(limits)


def force(problem: Problem, forcing: Forcing) -> None:
    """Hold a site open or closed."""
    site_type, name = forcing.site
    for period in forcing.periods:
        row = WarehouseState(period=period, open=forcing.is_open)
        setattr(row, KINDS[site_type], name)
        problem.fixed_contracts.append(row)
    stamp(problem)


def _usual_counts(choices: Choices) -> list[int]:
    """From the fewest that the sites' own rules allow to the most, in ever longer steps."""
    decided = [choices.decided(site) for site in choices.sites if site[0] == SITE_TYPE_WAREHOUSE]
    states = [[its.get(period) for its in decided] for period in choices.periods]
    fewest = max(1, *(period.count(True) for period in states))
    most = min(len(period) - period.count(False) for period in states)
    counts, extra = [], 1
    while (count := fewest + extra - 1) < most:
        counts.append(count)
        extra = extra + 1 if extra < _EVERY_COUNT_UP_TO else round(extra * _GROWTH)
    return [*counts, most] if most else []


def _count_faults(choices: Choices, questions: Questions) -> Iterator[Finding]:
    most = len(choices.candidates[SITE_TYPE_WAREHOUSE].names)
    for count in [count for count in questions.counts if not 0 <= count <= most][:1]:
        message = f"{count} warehouses cannot be open, as the network has {most}"
        yield Finding("OUT_OF_RANGE", message, "questions", column="counts")


def _site_faults(choices: Choices, questions: Questions) -> Iterator[Finding]:
    sites: dict[str, bool] = {}
    for site in choices.sites if questions.sites else ():
        sites[site[1]] = sites.get(site[1], False) or bool(choices.free_periods(site))
    for name in [name for name in dict.fromkeys(questions.sites) if not sites.get(name)][:20]:
        code, message = "UNKNOWN_NAME", f"there is no warehouse or plant {quote(name)}"
        if name in sites:
            code, message = "CONTRADICTION", f"the rules leave no choice on {quote(name)}"
        hint = "" if name in sites else suggest(name, sites)
        yield Finding(code, message + hint, "questions", column="sites")
