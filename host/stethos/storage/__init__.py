"""What is kept on disk. docs/recordings.md is the specification.

`recording` and `recording_writer` read and write the folder of a stream. `results` and `results_writer` do the same
for the folder of `process`. `exports` repeats the findings as CSV and as labels.
"""
