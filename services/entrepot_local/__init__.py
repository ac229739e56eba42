"""The whole service in one process and its solvers, for where there is no embedded Redis."""
