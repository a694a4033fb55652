"""Logic and simulator joined in one process: trials, tuning and commissioning."""
