"""The tables and keys of the plant file, one topic a module."""
