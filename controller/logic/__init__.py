"""The control logic: a pure function of its inputs and the time."""
