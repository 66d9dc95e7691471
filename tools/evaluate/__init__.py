"""Quality on real recordings: `python -m tools.evaluate DATA TOPIC`.

`defaults`, `papers` and `agreement` hold the topics. The other modules build the cases and score them.
"""
