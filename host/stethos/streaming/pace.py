"""A source's rate by the host's clock."""

import numpy as np

from stethos._types import Floats


def true_rate(counts: Floats, times: Floats) -> float:
    """`counts` samples had come by `times`. None is ever early, so the promptest near each end give the rate."""
    third = (times[-1] - times[0]) / 3
    early, late = np.flatnonzero(times <= times[0] + third), np.flatnonzero(times >= times[-1] - third)
    first, last = early[-1], late[-1]
    for _ in range(4):
        lateness = times - counts * (times[last] - times[first]) / (counts[last] - counts[first])
        first, last = early[np.argmin(lateness[early])], late[np.argmin(lateness[late])]
    return float((counts[last] - counts[first]) / (times[last] - times[first]))
