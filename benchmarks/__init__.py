"""Speed and tuning quality, beside peers. Each suite is a module whose `run()` yields figures."""
