"""Float twins of the pipelines, written from the methods. They share no arithmetic with the core.

Each pipeline has a module of its own name. `method` says what a twin is, and `referee` settles the decisions that
rounding could tip. The rest are stages that several twins use, but for `legacy`, which nobody need read.
"""
