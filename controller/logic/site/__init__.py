"""The owner's signals, alarms, limits and equipment."""
