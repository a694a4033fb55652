"""Power that is lost without a trip, and the corrections of sensors. Nothing here acts."""
