"""Every tuned number of the tracker, with its reason. The decision's weights were fitted with these.

Distances are in box sides and times in seconds, unless a comment says otherwise.
"""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Settings:
    # Time. Running averages take their time constants from these four.
    quick: float = 0.1  # speeds and spins, and a candidate's record
    recent: float = 0.3  # how sure and how steady the track is, the light, and an unseen target's speed
    usual: float = 1.1  # how the target usually looks, and what turns into background
    lasting: float = 3.3  # the models: slow enough to still know the target after a cover has slid over it
    upkeep: float = 4 / 30  # between updates of the models, checks against drift, and strips of the screen
    intervals: tuple[float, float] = (1 / 120, 1 / 5)  # between the frames of ordinary footage
    longest_gap: float = 0.5  # a speed says nothing of a longer one

    # The two steps. The first three are each a `Scheduler`.
    careful: tuple[float, ...] = (0.8, 0.75, 6 / 30, 0.02, 0.33)
    fast: tuple[float, ...] = (0.5, 0.45, 11 / 30, 0.2, 0.33)
    hurried: tuple[float, ...] = (0.5, 0.45, 15 / 30, 0.2, 0.33, 4 / 30)  # a live run that falls behind
    sure_match: float = 0.85  # with this, the matcher needs no second opinion
    least_match: float = 0.6  # with less, a light step has found nothing

    # 16-bit frames
    window_headroom: float = 1.3  # times the range of the first frame's values: later ones may exceed it
    narrowest_window: float = 32.0  # counts; stretching less would only enlarge noise
    most_clipped: float = 0.25  # with more of a frame outside the window, its offset has moved

    # The camera
    scene_pixels: int = 26_000  # at most, in the thumbnail: enough for a dot, few enough for every full step
    sound_agreement: float = 0.8  # two aligned frames that correlate less may be misaligned
    cut_agreement: float = 0.6  # and less than this, they show different views
    still_shift: float = 0.08  # thumbnail pixels; a smaller move is noise, and would blur the background
    still_residual: float = 0.9  # a move must explain a tenth of the difference between the frames
    corner_count: int = 250  # ORB corners that recognise a view over a cut
    corner_ratio: float = 0.85  # a corner's best match must beat its second by this much
    least_corners: int = 8  # fewer agree by chance

    # The background
    least_difference: float = 8.0  # grey levels that noise and compression never reach
    noise_margin: float = 3.0  # times the typical difference, which parallax raises
    relit_share: float = 0.5  # of the background: if more has another colour or brightness, the light changed
    blob_core: float = 0.85  # the share of a box's sides that its object fills
    least_blob: float = 0.15  # a box must stand out from its ring by this to be an object
    blob_reach: float = 4.0  # a blob this far away counts half
    most_movers: int = 8
    least_elongation: float = 1.5  # a blob or a target that is rounder shows no axis
    most_coloured: int = 2

    # The screen. Budgets are pixels of the resized regions.
    screen_detail: float = 12.0  # the target's size in them: three nested stars just fit
    smallest_screened: float = 7.0  # pixels; a smaller size would only enlarge noise
    reach: tuple[float, float] = (1.6, 2.5)  # screened in every frame: around a sure target, and in doubt
    survivor_share: float = 0.016  # of the positions: few true ones are lost at this
    least_survivors: int = 48
    widened_survivors: int = 8  # the best and the nearest of a large region: their neighbours are ranked too
    matches_a_region: int = 3  # the best survivors, which the matcher gets
    most_rival_matches: int = 2  # of those, beside a target that is in its place
    least_rival_rank: float = 0.65  # and only those that could become look-alikes
    least_rank: float = 0.45  # a survivor that correlates less is not worth the matcher
    sure_budget: int = 9_000
    first_budget: int = 60_000  # a target that has just vanished is most likely still in view
    lost_budget: int = 25_000
    copy_budget: int = 250_000  # a search for an exact copy costs a fraction of the screen
    view_weights: tuple[tuple[Any, float], ...] = (
        ("recent", 1.0),
        ("tinted", 0.45),
        ("annotated", 0.3),
        ("remembered", 0.3),
    )  # their shares of the budget in doubt
    band_falloff: float = 0.6  # and the share of each next size
    back_projection_share: float = 0.6  # in the tinted view; the rest is grey
    sweep_patience: float = 0.7  # 1 finishes a sweep before the next starts, however many strips it has

    # The shortlist
    least_promise: float = 0.02  # examining is cheap beside missing the target
    least_alike: float = 0.35  # a correlation that clutter seldom reaches
    most_examined: int = 2  # besides the expected place; each costs a fifth of a full step

    # The correlation filter and its features
    window_cells: int = 24
    target_cells: float = 8.5  # the box's side in the window: the rest is the reach of one look
    longest_aspect: float = 2.04  # a longer box is squashed, so that the window has room on all sides
    peak_width: float = 0.068  # of the wanted response
    penalty_floor: float = 0.5  # on a weight at the box's centre
    penalty_edge: float = 4.0  # added at its edge, to keep the background out of the filter
    first_solver_steps: int = 40
    solver_steps: int = 2  # enough from the last solution
    edge_noise: float = 2.5  # grey levels; weaker slopes are not scaled up to full strength
    edge_clip: float = 0.45  # one strong edge must not outweigh the rest
    unsigned_gain: float = 0.7  # an edge also counts as its reverse: its sign changes with the background
    energy_gain: float = 0.3  # these three weigh the other channels against the edges' directions
    grey_gain: float = 0.25
    chroma_gain: float = 0.5

    # Locating
    colour_share: float = 0.8  # beside the filter: colours survive bending
    foreground_share: float = 1.0  # times how far the target usually stands out from the background
    change_share: float = 3.0  # and from the last frame
    ring_size: float = 1.6  # of the ring that a box's likelihood is set against
    ring_weight: float = 0.9
    colour_surround: float = 2.5  # how far out the background's colours are learnt
    mark_rarity: float = 8.0  # a hue marks the target if it is so many times as common there as around it
    least_mark: float = 0.01  # a smaller share of the box says little
    prefer_near: float = 0.4  # the response falls by exp(-this * distance squared)
    locate_again: float = 0.35  # after a longer shift the window's taper has biased the place

    # Aligning a target that bends
    shape_margin: float = 0.9  # cells beyond the box that count: the outline says most about size
    shape_colour: float = 2.6  # the likelihood's weight as a feature
    annotated_share: float = 0.07  # of the mean look, against drift
    expected_change: tuple[float, ...] = (0.08, 0.08, 0.04, 0.016, 0.05)  # x, y, size, aspect, radians
    shape_dependence: float = 20.0  # about so many features make one independent measurement
    shape_stride: float = 0.8  # central differences understate slopes, so a whole step would overshoot
    shape_settled: float = 0.022  # a smaller step needs no second
    resize_below: float = 0.6  # with less likeness, the size is checked twice as often
    resize_trust: tuple[float, float] = (0.25, 0.45)  # annotated matches that say nothing, and all, of size
    resize_step: float = 0.13  # between the logarithms of the sizes tried
    resize_sharpness: float = 20.0  # how strongly the best outvotes the others
    resize_share: float = 0.3  # of the way to it
    turn_back_step: float = 12.0  # degrees towards the annotated angle, tried as often as the sizes
    turn_back_gain: float = 0.02  # a match that is better by this is no noise
    turn_back_share: float = 0.4
    smallest_box: float = 5.0  # pixels
    most_stretch: float = 4.0  # against the annotated proportions

    # Box regression
    regression_trust: float = 0.85  # on scenes that it has not seen, the network overshoots
    new_box: float = 0.2  # so far from its prediction, the last moves of its edges no longer hold

    # Aligning a rigid target
    try_rigid: float = 0.7  # with less likeness to the annotated look, its pixels will not match
    rigid_side: float = 72.0  # pixels; a larger target is sampled more sparsely
    rigid_change: tuple[float, ...] = (0.1, 0.1, 0.03, 0.01, 0.1)
    rigid_progress: tuple[float, ...] = (0.6, 0.75, 0.88)  # correlations below which a try is given up
    rigid_match: float = 0.93  # above this the annotated pixels place the box better than any model
    rigid_reach: float = 0.27  # a longer step has left the basin
    rigid_settled: float = 0.03  # pixels
    copy_misfit: float = 0.01  # one less the correlation: under this, the target's pixels repeat exactly
    copy_slack: float = 4.0  # times the usual misfit: with more, a place is no copy
    least_novelty: float = 0.7  # of a thing that has come there: one line of text for another has less
    jitter: float = 0.3  # pixels; a smaller change is averaged away
    steady_rate: float = 0.3  # at least, which keeps the lag under a tenth of a pixel

    # A moving part in a box of background. Lengths are working pixels.
    part_diagonal: float = 160.0  # the box's, at most
    least_part_box: int = 200  # in a smaller area there is too little to tell apart
    part_change: float = 24.0  # grey levels by which a pixel counts as changed
    part_ring_change: float = 0.3  # with more change around the box, the camera moved
    largest_part: float = 0.55  # with more in it, the other models have enough of the target
    part_explained: float = 0.25  # with less of the change left where the box is expected, all of it moved
    least_part: int = 12  # pixels
    part_uncovered: float = 0.6  # with less of its most change, the part is back where it started
    part_vote_rate: float = 0.3
    part_votes: float = 0.6  # of the most: what the part only passes over changes less often
    part_colour: tuple[float, float] = (
        0.55,
        0.8,
    )  # likelihoods to keep a changed pixel, and to add a still one
    part_patch: float = 0.2  # a patch of such colour joins if it holds this share of the changed pixels
    part_off_centre: float = 0.2
    least_part_spread: float = 0.08  # its standard deviation, against the box
    part_points: int = 256
    part_tolerance: float = 60.0  # grey levels at which a point's cost is a half
    part_cost: tuple[float, float] = (0.27, 0.42)  # against a wrong pose's: to take hold, and to keep it
    part_settles: float = 0.12  # and one that needs no wider search
    part_patience: int = 5  # misses before it is ruled out, plus the frames that it held
    part_settled: int = 40  # frames of change after which the part is known

    # The silhouette
    corner_fill: float = 0.2  # of the way from the surroundings' likelihood to the target's
    square_match: float = 0.965  # only a rigid target matches so well, corners included
    round_aspect: float = 0.25  # a logarithm; a longer target shows its angle by its shape
    mark_contrast: int = 12  # grey levels by which a mark shows
    mark_share: float = 0.01  # and the share of the target that it must cover

    # Motion
    full_crowding: float = 0.6  # at which a position says nothing of the long-run speed
    first_surprise: float = 6.0  # box sides a second, until its own is known, and after a jump
    sway: float = 18.0  # degrees a second; a slower spin, or roll of the scene, is hardly carried on
    least_spin: float = 30.0  # and above this the target is really turning
    upright_spring: float = 0.18  # the time in which a target that bends is pulled back to its angle
    rigid_likeness: float = 0.8
    zoom_prior: float = 0.7  # the share of the camera's zoom that a target is expected to follow
    zoom_noise: float = 2e-4  # the squared zoom that it takes to learn otherwise
    jump_distance: float = 2.0  # beyond this or the next, the old speed and spin no longer hold
    jump_turn: float = 30.0
    jump_zoom: float = 1.45  # a candidate resized by more, or turned by twice the last, is a pick-up

    # Distractors
    least_look_alike: float = 0.55  # the matcher's score for a track of its own
    apart: float = 0.9  # anything nearer may be a limb or a shadow of the target
    crowd_reach: float = 1.5
    distractor_spread: float = 0.22  # the deviation of a prediction, of the size and of the way travelled
    distractor_gate: float = 2.83  # deviations beyond which an object is rather hidden
    most_distractors: int = 20
    patience: float = 0.8  # for which a track that should be seen may be missed
    standing_miss: float = 0.1  # time unseen counts so much for a look-alike that is seldom screened

    # Deciding and learning
    caution: tuple[float, ...] = (0.35, 0.52, 0.67, 0.93)  # a `Caution`: the least chances to follow one
    reported_chance: float = 0.55  # a track on probation with less is still followed, but reported as lost
    continuity: float = 0.2  # what a candidate away from the prediction must be better by
    learn_chance: float = 0.6
    sure_chance: float = 0.85  # for the memory, and to count others as seen beside the target
    probation: float = 1.5  # longer than most covers last: the real target may still come back
    challenger_chance: float = 0.15  # a refused candidate this likely is proposed again
    recognised: float = 0.85  # the trusted models must know a target so nearly as well as they used to
    least_claim: float = 0.8  # log-odds, times the firmness
    settled_claim: float = 2.4  # and one that makes a candidate another object, and so no rival
    probation_weight: float = 0.3  # of an update of the models
    strong_look: float = 0.67  # of the usual strength and colours; with less, the whole frame is searched
    changing_look: float = 0.85  # with less, it is learnt in every full step
    typical: tuple[tuple[str, float], ...] = (
        *(("peak", 0.6), ("trusted_peak", 0.6), ("margin", 0.5), ("resemblance", 0.9), ("mark", 0.95)),
        *(("likeness", 0.75), ("recall", 0.75), ("annotated", 0.75), ("trusted", 0.75), ("match", 0.85)),
        *(("standout", 0.3), ("change", 0.05)),
    )  # a `Similarity` of any target, until this one's own is known
    early_updates: int = 5  # one frame is too few for a model
    trust_power: float = 4.0  # a track whose weakest link was 0.6 is trusted an eighth

    # The memory
    most_views: int = 12
    known_look: float = 0.5  # a look is kept if its best correlation with the others lies between these
    novel_look: float = 0.85
    mirrored_weight: float = 0.95  # what has turned round looks much like its mirror image
    use_fade: float = 0.995
    stale_match: float = 0.9  # the recent key view is renewed when it matches less than this


SETTINGS = Settings()
