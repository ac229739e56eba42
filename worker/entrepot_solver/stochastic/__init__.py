"""One design for many futures, decomposed by scenario.

`run.hedge` coordinates. All work on a scenario is a task of `tasks`, which `pool` hands to this
process or to a helper, and `bench` carries out.
"""
