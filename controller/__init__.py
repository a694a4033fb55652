"""The controller: logic, field drivers, scan, history, web and commands."""
