"""Design formulas for small hydropower plants."""
