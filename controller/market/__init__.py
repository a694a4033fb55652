"""Prices in, orders out: the part of the schedule that stays outside the scan."""
