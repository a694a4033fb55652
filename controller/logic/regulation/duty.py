"""What the sequence can ask of the regulation."""

from typing import Literal

Duty = Literal[
    "close",  # shut the water at its permitted rate
    "brake",  # the same, with the ballast as a brake
    "no_load",  # run up, and hold rated speed
    "synchronise",  # creep into step with a live bus, or get ready to take a dead one's load
    "generate",  # the file's island or grid control, whichever applies
    "unload",  # hand the load over gently, before a normal stop
]
