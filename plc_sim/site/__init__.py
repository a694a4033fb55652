"""The owner's signals and equipment, as the simulator serves and judges them."""
