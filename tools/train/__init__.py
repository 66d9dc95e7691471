"""Training signals, networks and their fitting."""
