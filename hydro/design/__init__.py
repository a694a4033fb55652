"""Design formulas for small hydropower plants: steady-state, of pre-feasibility accuracy.

Units are in the names, rates and shares are fractions, and money is in any one currency. Input
outside a function's range raises ValueError. numpy, scipy and fluids are imported only inside the
functions that need them, so that the control loop can use the rest.
"""
