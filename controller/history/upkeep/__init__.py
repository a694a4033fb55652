"""The machines over their life: counters, service reminders and wear."""
