"""Keeps a steady distance behind a source whose clock is not the sound card's. All times are in seconds."""

from dataclasses import dataclass

BLOCK_S = 0.032  # sound arrives in pieces of this length
USUAL_S, MOST_S, STEP_S = 0.039, 0.2, 0.015  # the mean lag; its limit; and what each dropout adds to it
EASING = 1e-4  # after dropouts, the lag comes down again by this much a second
FADE_S = 0.005
SMOOTHING_S = 1.0
SLACK_S = 0.005  # within this of its aim, the lag is left alone, so that agreeing clocks play sample for sample
PULL, MOST_CHANGE = 0.45, 0.01  # change of speed for each second of excess lag, and its limit
BEHIND_S = 0.25  # an excess like this comes from a stall, and is skipped


@dataclass(frozen=True)
class Stretch:
    """The part of the source that fills one block of the card."""

    start: float
    end: float
    fade_in: bool
    fade_out: bool


class Pacer:
    def __init__(self) -> None:
        self.position = 0.0  # of the next sound to be played
        self.playing = False
        self.aim = self.lag = USUAL_S
        self.dropouts = 0

    def next(self, arrived: float, duration: float) -> Stretch | None:
        """What to play for `duration`, when the source has `arrived` so far. None stands for silence."""
        starting = not self.playing
        if starting:
            # A piece has only just come, so the lag is half a piece over its mean.
            start = arrived - self.aim - BLOCK_S / 2 - duration / 2
            if start < self.position:
                return None
            self.position, self.lag, self.playing = start, self.aim, True
        self.aim = max(self.aim - EASING * duration, USUAL_S)
        self.lag += (arrived - self.position - duration / 2 - self.lag) * min(duration / SMOOTHING_S, 1)
        excess = self.lag - self.aim
        change = PULL * (excess - min(max(excess, -SLACK_S), SLACK_S))
        start, end = self.position, self.position + duration * (1 + min(max(change, -MOST_CHANGE), MOST_CHANGE))
        if end + FADE_S > arrived:  # there is only enough left to fade out on
            self.playing, self.aim = False, min(self.aim + STEP_S, MOST_S)
            self.dropouts += 1
        elif arrived - end > self.aim + BEHIND_S:
            self.playing = False
        self.position = min(end, arrived)
        return Stretch(start, end, starting, not self.playing)
