"""The tuned numbers of detected targets. Distances are in box sides, and times in seconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CrowdSettings:
    # A target's life
    sure_confidence: float = 0.7  # a detection that starts a target
    weak_confidence: float = 0.3  # one that may still continue a target, such as a half hidden one
    same_cover: float = 0.6  # two boxes that cover this much of each other show one object
    kept_unseen: float = 3.0  # a hidden target keeps its name for so long
    shown_unseen: float = 0.11  # a detector blinks, so a miss this short is still reported
    shown_away: float = 0.15  # and so is a box that has lost its look for no longer than this
    least_inside: float = 0.4  # with less of its box in the frame, a target is not reported
    gone_inside: float = 0.15  # and with less than this, it has left

    # Carrying a box by its pixels
    locate_every: tuple[float, float] = (5 / 30, 10 / 30)  # between the filter's looks; the second is `fast`
    reach: float = 1.2  # of the screen, around the prediction
    least_match: float = 0.75  # below this, the matcher hands over to the filter
    sure_peak: float = 0.2  # the filter's response to a target in full view
    sure_look: float = 0.2  # its likeness times its colours' resemblance; with half of this, it is not there
    clearly_seen: float = 0.7  # a target that is seen less is not learnt, nor left to the matcher
    most_crowding: float = 0.6  # nor is one with more of its box under others
    hiding: float = 0.7  # how much less a target is seen when nearer ones cover all of it
    stir: tuple[float, float] = (0.3, 0.05)  # the `Stir` of a walker: there is no record of each target's

    # Time constants
    speed: float = 0.4
    steady_speed: float = 0.7  # the speed from detection to detection
    friction: float = 1.0  # an unseen target slows down
    colours: float = 2.0
    taught: float = 1.0  # the models, from detections
    learnt: float = 0.75  # the models, from what the filter found
    learn_every: float = 0.3
    view_every: float = 0.5  # between new templates for the screen

    # Taking a detection
    jitter: tuple[float, float] = (0.4, 0.5)  # the share of a change in place, and in size, that is noise
    speed_from_miss: float = 0.5  # the share of an unseen target's miss that is put down to its speed

    # Pairing. These come from a likelihood fit to true and false pairs in the crowd clips.
    place: float = 0.12  # the spread of a detection around its target
    drift: float = 0.1  # added to it in each second that the pixels carried the target
    stray: float = 2.3  # and in each second that they did not show it
    swerve: tuple[float, float] = (0.25, 5.0)  # the same for the steady speed, and its factor when new
    resize: tuple[float, float] = (1.4, 2.3)  # the cost of a change in log width and in log height
    colour_gain: float = 12.0
    odds: tuple[float, float] = (-2.5, -4.0)  # before any evidence, for a sure detection and a weak one


CROWD = CrowdSettings()
