"""A hedge: a two-stage stochastic program, solved by dual decomposition over its scenarios.

`run.hedge` coordinates. All work on a scenario is a task of `tasks`, which `pool` hands to this
process or to a helper, and `cache` carries out.
"""
