"""The plant's water, machines and electrical network, stepped in simulated time."""
