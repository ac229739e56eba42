"""The tuning constants of the search, for a solve and for a hedge.

None of them bears on whether a plan is feasible or a bound holds. Tolerances, the sizes that
define a relaxation, and constants that are compiled into kernels stand beside their code. Amounts
of work are in the units of `work.py`. This is not part of the public surface.
"""

from dataclasses import dataclass

Stage = tuple[float, int]  # an ascent's smoothing, as a share of the usual cost, and its most steps


@dataclass(frozen=True)
class Parameters:
    """Tests pass one of these to send a small network down the path of a large one."""

    # Scheduling. A slice is a share of the work so far, between a least and a most.
    slice: tuple[float, float, float] = 0.05, 15, 250
    coarse_slice: tuple[float, float, float] = 0.2, 100, 5_000
    # A gap has stalled unless it shrinks to a share of itself within so much work, or within as
    # much as it took to get there.
    avoidable_gap_stall: tuple[float, float] = 0.85, 3_000
    gap_stall: tuple[float, float] = 0.9, 15_000
    branching_weight: float = 1.25  # against 1 for all the heuristics together
    slow_branching_weight: float = 0.3
    # Branching is judged once it has had this share of the work. It is slow if it would need more
    # than this many times the work so far.
    branching_trial: float = 0.1
    branching_horizon: float = 3
    least_branching_gain: float = 1e-4  # It stops once it can add no larger share to the bound.

    # The MILP.
    uses_milp: bool = True
    tiny_arcs: int = 300  # HiGHS has mostly solved these before the kernels could be loaded,
    head_start: float = 1_000  # and is given this much work alone.
    small_arcs: int = 8_000  # With these it stands a chance, so it starts
    small_milp_arcs_per_work: float = 5  # once the others have had a little work,
    small_milp_weight: float = 4  # and has this weight.
    large_arcs: int = 200_000  # With more it takes gigabytes, and waits until all else has stalled.
    milp_arcs_per_work: float = 3  # In between, it waits until the others have had as much work.
    max_violation_branches: int = 6  # on integrality violations, before tolerances are tightened
    max_design_arcs: int = 100_000  # for the LP that bounds a single design

    # Kernel search.
    kernel_gap: float = 0.05  # With a wider gap, too many sites are in doubt.
    kernel_weight: float = 2
    kernel_likely: float = 0.25  # A site is kept if opening it costs less of the gap than this.
    kernel_rivals: int = 3  # open sites that each node and demand may expect an arc from
    kernel_arcs: int = 6_000
    kernel_nodes: int = 2_000

    # The Lagrangian bound.
    root_stages: tuple[Stage, ...] = (1e-2, 400), (3e-3, 300), (1e-3, 200), (3e-4, 80)
    scaling_stage: Stage = 2e-2, 30  # to find the scale of the costs,
    max_scalings: int = 30  # at most this often
    outgrown: float = 10  # A bound this many times its estimate needs a coarser smoothing.
    unpaid_rent: float = 0.002  # With more of the bound evaded upstream, commodities are split.
    # An ascent ends when a stretch of steps gains less than `level` times the smoothing, as a share
    # of the cost. It is far from the top if the last gained `steep` times that.
    level: float = 0.008
    steep: float = 10
    working_margin: float = 0.08  # The working set reaches this share of the usual cost,
    working_widths: float = 15  # and so many widths of the smoothing more.
    # As shares of that margin: how far one multiplier may move an arc's cost, and the rise in a
    # site's prices that must open it for it to be kept.
    box: float = 0.4
    likely_site: float = 0.08
    # With many deliveries the margin on them shrinks, to no less than this share, until each
    # demand has only a few.
    many_deliveries: int = 100_000
    few_deliveries: int = 6
    narrowest_margin: float = 1 / 8
    many_rows: int = 20_000  # With more, only those that the working arcs use are priced.
    steps_at_once: int = 100  # on one working set
    node_steps: int = 40
    nearly_whole: float = 0.1  # A fractional solution this close to one design is worth an LP.
    multiplier_bytes: float = 200e6  # Beyond this, waiting nodes start from the root's multipliers.

    # Rounding and diving.
    candidate_stage: Stage = 1e-3, 30
    thresholds: tuple[float, ...] = 0.5, 0.3, 0.7  # for rounding, in turn
    fractional: float = 0.2  # A contract further than this from 0 and 1 is worth a step of a dive.
    dive_divisor: int = 6  # Each step fixes one in so many of the fractional sites.
    rounding_work: float = 2_000  # for the MILP that repairs one design
    max_candidates: int = 20
    # Whole vehicles add about as much to one design's bound as to another's. A design is tried if
    # it would win with this share of what they add to the leader's.
    optimism: float = 0.7
    wait_for_finer: float = 0.3  # of the work so far, before the first design is rounded
    repairs: int = 3  # of a design that has no flows
    patience: float = 4  # Plans have stalled after this many times the work that the best took.
    split_stage: Stage = 2e-3, 120  # to split a design's small orders
    used_share: float = 0.03  # A leg that carries less of a small order counts as unused.

    # Local search over sites.
    set_up_share: float = 0.25  # of the work, at most, goes to setting it up for a newer root
    fewest_sites: int = 120  # that are searched, if there are so many,
    sites_for_each_open: int = 3  # or so many for each that is open
    location_rivals: int = 8  # open sites that each demand may expect an arc from
    location_arcs: int = 1_500_000
    arcs_scanned: tuple[int, int] = 1_000_000, 20_000_000  # in a stage, at first and at last
    # By stage, the share of more expensive moves that are made.
    uphill: tuple[float, ...] = 0.04, 0.02, 0.01, 0.005, 0.002, 1e-4
    # For sources, from scratch, from a neighbour and at the end, as shares of the usual regret.
    source_temperatures: tuple[float, float, float] = 0.5, 0.25, 0.1
    # Spare capacity that designs must have, in turn, for whole orders to fit.
    capacity_margins: tuple[float, ...] = 0.0, 0.002, 0.005, 0.0, 0.01, 0.02
    source_moves: tuple[int, int] = 30_000, 1_000_000  # for a new design, at first and at last,
    elite_moves: int = 5  # and times as many for
    elite: int = 6  # so many of the best designs
    hinted: float = 0.8  # the probability of following a hint, rather than beginning a whole cycle
    # With more demands, in a model without tiers or with them, a dive is quicker than moves.
    max_location_demands: int = 30_000
    max_tiered_demands: int = 2_500

    # Routing.
    near: tuple[float, float] = 0.02, 0.2  # detours, as shares of the usual cost, tried in turn
    max_near: int = 12  # deliveries to one demand
    routed_arcs_per_work: float = 50  # An LP far slower than this and than the search is given up.
    devex_arcs: int = 200_000  # With more, steepest-edge weights take longer than they save.
    spare_surcharge: float = 100  # times a plant's fixed cost, spread over all that it could make
    closed_surcharge: float = 10  # times the usual cost, for each weight that needs a closed site
    needless_shortage: float = (
        5e-4  # With more of the cost short than foreseen, more arcs are tried.
    )
    assignment_breadth: int = 20
    assignment_moves: int = 200_000
    assignment_gap: float = 0.002
    assignment_work: float = 30_000  # for its MILP, while there is no plan

    # Annealing the loads of vehicles.
    sweeps: tuple[int, ...] = 60, 240, 1_000, 4_000, 15_000, 40_000  # by round; the last repeats
    longest_round: float = 0.7  # of the work so far, since a limit loses the round that it cuts
    hint_sweeps: int = 60
    promoted: int = 4  # One trial in so many goes on to the next round.
    race_arcs: int = 5_000_000  # in the guides of all trials together
    moves_at_once: int = 100_000
    fewest_stages: int = 20
    # Temperatures, as shares of a small vehicle's cost, with ramps and without.
    hottest_ramped: float = 0.05
    hottest: float = 0.11
    far: float = 0.5  # the longest detour worth trying, as a share of the usual cost
    max_rerouted: int = 30_000  # With more arcs, the LP takes longer than annealing and gains less.

    # A hedge. Its arcs are those of all scenarios together.
    hedge_root_stages: tuple[Stage, ...] = (1e-2, 40), (3e-3, 40), (1e-3, 40), (3e-4, 40)
    hedge_root_rounds: int = 12
    hedge_node_stage: Stage = 1e-3, 30
    hedge_node_rounds: int = 4
    hedge_level: float = 0.03  # A stage ends when a round gains less of the cost, by the smoothing.
    hedge_dive_steps: int = 6
    hedge_candidates: int = 5
    hedge_local_search_weight: float = 0.25
    wider: tuple[float, ...] = 0.5, 0.25, 0.05  # thresholds for rounding, while there is no plan
    # A first design is rounded from coarse prices after this much work, or so many surveys' worth.
    hedge_patience: float = 15_000
    patience_in_surveys: float = 3
    hedge_tiny_arcs: int = 1_500  # The extensive form mostly ends before branching could start.
    extensive_arcs_per_work: float = 1  # It first runs once the rest has had as much work,
    extensive_work: float = 2_000  # for at least this long, and then for twice as long each time.
    recourse_stage: Stage = 5e-4, 60
    recourse_sweeps: tuple[int, ...] = 120, 600, 2_000  # by round of planning
    recourse_gap: float = 0.25  # of the gap asked for, to plan one scenario under one design
    recourse_work: float = 500  # for a second round, and
    recourse_arcs_per_work: float = 30  # more for a large scenario; each further round has twice it
    extension_gap: float = 0.05
    conflict_work: float = 10_000  # for each step in narrowing down the scenarios in conflict
    kept_arcs: int = 2_000_000  # of compiled scenarios, at about 500 bytes an arc
    kept_designs: int = 3  # whose plans are kept, beside the base's

    # A hedge's appraisal.
    appraisal_share: float = 0.3  # of the time limit, which a search that has a plan leaves for it
    foresight_gap: float = 0.5  # of the gap asked for
    settled_arcs: int = 20_000  # With default options and no more, regrets are solved until known.
    # A scenario alone may take this much, or what the search took on each; the second at no gap.
    least_foresight_work: float = 2_000
    exact_foresight_work: float = 30_000


DEFAULTS = Parameters()
