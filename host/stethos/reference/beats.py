"""`beats`: a network's cost for each phase of the heart's cycle, and the cheapest path round that cycle."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from stethos._types import Floats
from stethos.models.file import Model
from stethos.reference.dilated import DilatedNetwork, spectra_of
from stethos.reference.method import Method
from stethos.reference.referee import Referee

S1, SYSTOLE, S2, DIASTOLE, NO_HEART = STATES = range(5)
COST_ONE, MOST_COST, COST_BOUND = 8, 64, 0.4  # costs are whole eighths; the bound is 0.05 of a logit
NEXT, SKIP, COME_OR_GO = 8, 48, 96
LAG, SHORTEST, LONGEST = 20, 2, 15  # frames
CONFIDENCE_ONE = 65536


def _step(before: int, after: int) -> int:
    if before == after:
        return 0
    if NO_HEART in (before, after):
        return COME_OR_GO
    return NEXT if after == (before + 1) % 4 else SKIP


STEPS = np.array([[_step(before, after) for after in STATES] for before in STATES], float)
EVERY_STATE, ENDINGS = np.array(STATES), [bytes([state]) for state in STATES]  # a path has a byte for each frame


class Paths:
    """Viterbi's algorithm with a fixed lag."""

    def __init__(self) -> None:
        self.totals = STEPS[NO_HEART]
        self.paths = [ENDINGS[NO_HEART] * (LAG + 1) for _ in STATES]

    def extend(self, costs: Floats) -> int:
        """Returns the state that the cheapest path was in LAG frames ago."""
        through = self.totals[:, None] + STEPS
        befores = through.argmin(axis=0)
        self.paths = [self.paths[before][1:] + ENDINGS[after] for after, before in enumerate(befores.tolist())]
        self.totals = through[befores, EVERY_STATE] + costs
        return self.paths[int(self.totals.argmin())][0]


class Segmenter(Method):
    many_hops = True

    def __init__(self, params: Mapping[str, int], referee: Referee, model: Model) -> None:
        super().__init__(params, referee)
        self.network, self.paths = DilatedNetwork(model), Paths()
        self.shape = self.network.shape
        self.window, self.hop = self.shape.size, self.shape.hop
        self.delay = (self.shape.ahead + LAG + 5) * self.hop
        self.sounding = np.zeros(self.shape.ahead, bool)
        self.unsettled = deque([[0.0] * len(STATES)] * LAG)  # each frame's leads
        self.frames, self.state, self.leads = 0, NO_HEART, list[float]()  # the stretch that the settled path is in

    def _settle(self, state: int, leads: list[float]) -> None:
        length, ended = len(self.leads), state != self.state
        if self.state in (S1, S2) and (SHORTEST <= length <= LONGEST if ended else length == LONGEST):
            end = (self.frames - self.shape.ahead - LAG) * self.hop - (self.window + self.hop) // 2
            confidence = float(special.expit(sum(self.leads) / length / COST_ONE)) * CONFIDENCE_ONE
            self.findings.append((end - length * self.hop, length * self.hop, (float(self.state == S2), confidence)))
        if ended:
            self.state, self.leads = state, []
        if len(self.leads) <= LONGEST:
            self.leads.append(leads[state])

    def process(self, x: Floats) -> Sequence[Floats]:
        spectra, heard_before = spectra_of(x, self.shape, self.referee), self.network.levels.heard
        logits = self.network.run(spectra)
        exact = np.minimum((logits.max(axis=1, keepdims=True) - logits) * COST_ONE, MOST_COST)
        costs = self.referee.whole(exact, COST_BOUND)
        leads = np.column_stack([np.delete(costs, state, axis=1).min(axis=1) - costs[:, state] for state in STATES])
        # No sound is marked in digital silence, nor in the frames that begin before the input does.
        sounding = spectra.any(axis=1)
        sounding &= heard_before + np.cumsum(sounding) > 2
        sounding, self.sounding = np.split(np.concatenate([self.sounding, sounding]), [len(costs)])
        costs[~sounding, S1] = costs[~sounding, S2] = np.inf
        for cost, lead in zip(costs, leads.tolist(), strict=True):
            self.frames += 1
            self.unsettled.append(lead)
            settled = self.unsettled.popleft()
            if self.frames > self.shape.ahead:  # before that, the network has not reached the first frame
                self._settle(self.paths.extend(cost), settled)
        return ()


METHODS = (Segmenter,)
