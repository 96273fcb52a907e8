"""The tuned numbers of detected targets. Distances are in box sides, and times in seconds."""

from dataclasses import dataclass

from tracker.following.appearance.locator import Stir


@dataclass(frozen=True)
class CrowdSettings:
    # A target's life
    sure: float = 0.7
    weak: float = 0.3
    same: float = 0.6
    keep: float = 2.5
    show: float = 0.11
    least_inside: float = 0.4
    gone: float = 0.15

    period: tuple[float, float] = (5 / 30, 10 / 30)
    reach: float = 1.2
    least_match: float = 0.75
    clear: float = 0.7
    most_crowding: float = 0.6
    sure_peak: float = 0.2
    hiding: float = 0.7
    stir: Stir = Stir(0.3, 0.05)
    jitter: tuple[float, float] = (0.4, 0.5)
    speed: float = 0.4
    steady_speed: float = 0.7
    friction: float = 1.0
    colours: float = 1.0
    taught: float = 1.0
    learnt: float = 0.75
    learn_every: float = 0.3
    view: float = 0.5
    m1: float = 0
    m2: int = 0
    coarse: int = 0
    x: int = 1
    deform: int = 1
    vdet: float = 0.5
    hung: int = 0

    place: float = 0.12
    drift: float = 0.1
    stray: float = 2.3
    swerve: tuple[float, float] = (0.14, 12.0)
    resize: tuple[float, float] = (1.4, 2.3)
    colour_gain: float = 9.0
    odds: tuple[float, float] = (-0.5, -2.0)


CROWD = CrowdSettings()
