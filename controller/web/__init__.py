"""The HTTP API, sign-in and the dashboard."""
