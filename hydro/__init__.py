"""What a plant is: design formulas and the plant file."""
