"""Turns a file's timestamps, whatever is wrong with them, into times that start at 0 and rise."""

from dataclasses import dataclass

JUMP_SECONDS = 10.0
"""In a format that may be spliced, such as MPEG-TS, a longer step is a splice. FFmpeg draws the same line."""
_SUSPECT_SECONDS = 1.0


@dataclass(slots=True)
class Clock:
    step: float
    """The usual time between two frames."""
    spliced: bool = False
    offset: float | None = None
    """A timestamp less its time."""
    last: float | None = None
    """The time of the previous frame."""
    repairs: int = 0
    """How many timestamps were out of order."""
    replay: bool = False
    """Set to have the next frame be the previous one again: that is how a seek resumes."""

    def doubts(self, stamp: float | None) -> bool:
        """Whether `tick` needs to see the next timestamp to judge this one."""
        if stamp is None or self.offset is None or self.last is None:
            return False
        return not 1e-6 < stamp - self.offset - self.last < _SUSPECT_SECONDS

    def tick(self, stamp: float | None, following: float | None = None) -> float:
        """The time of the next frame, from its timestamp and the one after it, in seconds."""
        if self.replay and self.last is not None:
            self.replay = False
            return self.last
        expected = 0.0 if self.last is None else self.last + self.step
        if stamp is None:
            time = expected
        elif self.offset is None or self.last is None:
            time, self.offset = expected, stamp - expected
        else:
            time = stamp - self.offset
            after = None if following is None else following - self.offset
            late = time - self.last
            if late <= 1e-6 or (after is not None and self.last < after < time):
                self.repairs += 1
                if after is not None and after > self.last + 1e-6:  # one stray stamp between good ones
                    time = min(expected, (self.last + after) / 2)
                else:  # the stamps start again, or stand still
                    time, self.offset = expected, stamp - expected
            elif self.spliced and late > JUMP_SECONDS:
                self.repairs += 1
                time, self.offset = expected, stamp - expected
        self.last = time
        return time
