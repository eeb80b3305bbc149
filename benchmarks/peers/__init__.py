"""The solvers that ours is timed against. Each has `prepare(work)`, which returns a call that gives S (N, F, 2, 2)."""
