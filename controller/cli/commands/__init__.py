"""One module a command, found by its name. Each imports what it runs only when it runs."""
