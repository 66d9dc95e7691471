"""The mutation run: `python -m tools.mutate`. It plants small faults in the core, to see that each is noticed."""
