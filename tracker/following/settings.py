"""Every tuned number of the tracker, with its reason. The decision's weights were fitted with these.

Distances are in box sides and intervals in frames, unless a name says otherwise. A rate is the share of the
way to a new value that is taken in one step.
"""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Settings:
    # 16-bit frames
    window_headroom: float = 1.3  # times the range of the first frame's values: later ones may exceed it
    narrowest_window: float = 32.0  # counts; stretching less would only enlarge noise
    most_clipped: float = 0.25  # with more of a frame outside the window, its offset has moved

    # The camera
    scene_pixels: int = 26_000  # at most, in the thumbnail: enough for a dot, few enough for every frame
    sound_agreement: float = 0.8  # two aligned frames that correlate less may be misaligned
    cut_agreement: float = 0.6  # and less than this, they show different views
    still_shift: float = 0.08  # thumbnail pixels; a smaller move is noise, and would blur the background
    still_residual: float = 0.9  # a move must explain a tenth of the difference between the frames
    corner_count: int = 250  # ORB corners that recognise a view over a cut
    corner_ratio: float = 0.85  # a corner's best match must beat its second by this much
    least_corners: int = 8  # fewer agree by chance
    register_every: int = 8  # while no target is seen, the camera's summed moves drift

    # The background
    least_difference: float = 8.0  # grey levels that noise and compression never reach
    noise_margin: float = 3.0  # times the typical difference, which parallax raises
    most_votes: float = 40.0  # so many frames turn something that has stopped into background
    background_rate: float = 0.1  # follows a change of light
    held_margin: float = 1.1  # times a box's sides: under that, the background is not learnt
    blob_core: float = 0.85  # the share of a box's sides that its object fills
    least_blob: float = 0.15  # a box must stand out from its ring by this to be an object
    blob_reach: float = 4.0  # a blob this far away counts half
    most_movers: int = 8
    least_elongation: float = 1.5  # a blob or a target that is rounder shows no axis
    most_coloured: int = 2

    # The screen. Budgets are pixels of the resized regions.
    screen_detail: float = 12.0  # the target's size in them: three nested stars just fit
    smallest_screened: float = 7.0  # pixels; a smaller size would only enlarge noise
    survivor_share: float = 0.016  # of the positions: few true ones are lost at this
    least_survivors: int = 48
    widened_survivors: int = 8  # the best and the nearest of a large region: their neighbours are ranked too
    matches_a_region: int = 3  # the best survivors, which the matcher gets
    most_rival_matches: int = 2  # of those, beside a target that is in its place
    least_rival_rank: float = 0.65  # and only those that could become look-alikes
    least_rank: float = 0.45  # a survivor that correlates less is not worth the matcher
    near_reach: float = 2.5  # around the prediction, screened in every frame
    sure_reach: float = 1.8  # and as much is enough around a sure target
    strip_every: int = 4  # one wide strip costs less than four narrow ones
    unsure_strip_every: int = 2  # and one more, for other views and sizes, beside an unsure target
    sure_budget: int = 9_000
    first_budget: int = 60_000  # a target that has just vanished is most likely still in view
    fresh_misses: int = 2  # for so many frames
    lost_budget: int = 25_000
    unseen_budget: int = 240_000  # a target from elsewhere may have any size
    strip_pixels: int = 35_000
    region_overhead: int = 10_000  # what a region costs besides its pixels, mostly in matching
    view_weights: tuple[tuple[Any, float], ...] = (
        ("recent", 1.0),
        ("painted", 0.45),
        ("annotated", 0.3),
        ("remembered", 0.3),
    )  # their shares of the budget in doubt
    band_falloff: float = 0.6  # and the share of each next size
    sweep_patience: float = 0.7  # 1 finishes a sweep before the next starts, however many strips it has
    unseen_size_share: float = 7.0  # a target from elsewhere is first sought at the frame's size over this
    paint_share: float = 0.6  # of the colours' likelihood in the painted view; the rest is grey
    matcher_scales: tuple[float, float] = (0.25, 4.0)  # of the annotated size, for `find`'s matchers

    # The shortlist. A glance is a correlation plus a share of the colours' resemblance.
    most_glances: int = 5
    most_examined: int = 2  # besides the expected place; each costs a third of a sure frame
    sure_glance_every: int = 2  # beside a sure target, a rival can wait for a frame
    match_slack: float = 0.05  # beside a sure target, only what matches about as well gets a glance
    glance_colour: float = 0.6
    glance_mark: float = 0.2  # what a missing mark costs
    glance_near: float = 0.15  # what the nearest gains
    glance_slack: float = 0.2  # a close look can make up this much
    mover_nearness: float = 0.3  # a mover that is nearer gets a close look when the target is missing
    least_glance: float = 0.55
    turn_cost: float = 0.08  # the best of many angles always matches a little
    steady_turn_cost: float = (
        0.22  # and a target that has kept its angle in the scene will hardly have turned
    )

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
    runner_up: float = 0.6  # a second peak this high is a candidate too

    # Aligning a target that bends
    shape_margin: float = 0.9  # cells beyond the box that count: the outline says most about size
    shape_colour: float = 2.6  # the likelihood's weight as a feature
    tint_floor: float = 12.0  # grey levels; a plain target's colours vary by so much too
    annotated_share: float = 0.07  # of the mean look, against drift
    expected_change: tuple[float, ...] = (0.08, 0.08, 0.04, 0.016, 0.05)  # x, y, size, aspect, radians
    shape_dependence: float = 20.0  # about so many features make one independent measurement
    shape_stride: float = 0.8  # central differences understate slopes, so a whole step would overshoot
    shape_settled: float = 0.022  # a smaller step needs no second
    resize_every: int = 4
    resize_below: float = 0.6  # with less likeness, the size is checked in every second frame
    resize_trust: tuple[float, float] = (0.25, 0.45)  # annotated matches that say nothing, and all, of size
    resize_step: float = 0.13  # between the logarithms of the sizes tried
    resize_sharpness: float = 20.0  # how strongly the best outvotes the others
    resize_share: float = 0.3  # of the way to it
    turn_back_step: float = 12.0  # degrees towards the annotated angle, tried as often as the sizes
    turn_back_gain: float = 0.02  # a match that is better by this is no noise
    turn_back_share: float = 0.4
    aspect_spring: float = 0.01  # back to the annotated proportions
    smallest_box: float = 5.0  # pixels
    largest_box: float = 1.2  # of the frame
    most_stretch: float = 4.0  # against the annotated proportions

    # Aligning a rigid target
    try_rigid: float = 0.7  # with less likeness to the annotated look, its pixels will not match
    rigid_memory: int = 20  # a target that matched them so lately may do so again when it comes back
    rigid_side: float = 72.0  # pixels; a larger target is sampled more sparsely
    rigid_change: tuple[float, ...] = (0.1, 0.1, 0.03, 0.01, 0.1)
    rigid_progress: tuple[float, ...] = (0.6, 0.75, 0.88)  # correlations below which a try is given up
    rigid_match: float = 0.93  # above this the annotated pixels place the box better than any model
    rigid_reach: float = 0.27  # a longer step has left the basin
    rigid_settled: float = 0.03  # pixels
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

    # The outline
    corner_fill: float = 0.2  # of the way from the surroundings' likelihood to the target's
    square_match: float = 0.965  # only a rigid target matches so well, corners included
    squareness_rate: float = 0.1
    round_aspect: float = 0.25  # a logarithm; a longer target shows its angle by its shape
    mark_contrast: int = 12  # grey levels by which a mark shows
    mark_share: float = 0.01  # and the share of the target that it must cover

    # Motion
    speed_rate: float = 0.5
    friction: float = 0.9  # what is left of the speed after each frame unseen
    inertial_rate: float = 0.2  # slow enough to stay behind when a passer-by takes the box
    inertial_friction: float = 0.97
    full_crowding: float = 0.6  # at which a position says nothing of the long-run speed
    first_surprise: float = 0.2
    surprise_rate: float = 0.1
    least_pace: float = 0.01  # a slower target may as well stand
    spin_rate: float = 0.3
    sway: float = 0.55  # degrees a frame below which a spin is hardly carried on
    least_spin: float = 1.0  # and above which the target is really turning
    least_roll: float = 0.7  # degrees; less may be parallax, which would add up
    upright_spring: float = 0.17  # pulls a target that bends back to its angle, so it picks up no false one
    upright_reach: float = 25.0  # degrees
    upright_settle: float = 0.01  # the rate at which that angle follows a target that bends
    turning_settle: float = 0.3  # and one that is rigid or spins
    rigid_likeness: float = 0.8
    zoom_prior: float = 0.7  # the share of the camera's zoom that a target is expected to follow
    zoom_noise: float = 2e-4  # the squared zoom that it takes to learn otherwise
    zoom_fade: float = 0.97
    jump_distance: float = 2.0  # beyond this or the next, the old speed and spin no longer hold
    jump_turn: float = 30.0

    # Other objects
    most_others: int = 20
    least_look_alike: float = 0.55  # the matcher's score for a track of its own
    apart: float = 0.9  # anything nearer may be a limb or a shadow of the target
    crowd_reach: float = 1.5
    beside_half: float = 1.0  # sightings beside the target that make it half certain to be another
    firm_half: float = 3.0  # and that make its track half firm, if it has not been missed since
    standing_miss: float = 0.1  # a frame unseen counts so much for a look-alike that is seldom screened
    hidden_cost: float = 4.0  # log-odds: an object is rather hidden than 2.8 deviations off
    other_spread: float = 0.2  # the deviation of a prediction, which grows while it is unseen
    other_speed_spread: float = 0.25  # and with its speed
    other_speed_rate: float = 0.3
    other_friction: float = 0.98
    double_gap: float = 0.8  # two tracks that are nearer, and differ less in speed than the next, are one
    double_speed: float = 0.1
    match_noise: float = 0.07  # by which one object's score varies
    takeover: float = 4.0  # the share of its sightings that a track loses for each unit of score above that
    match_fade: float = 0.98
    mover_patience: int = 25  # unseen frames before a track ends
    standing_patience: int = 200

    # Deciding and learning
    found_chance: float = 0.42  # between tracked and lost, for a track that goes on
    pick_up_chance: float = 0.58  # a wrong pick-up lasts, and every lost frame is another try
    sudden_cost: float = 0.25  # the share of its merit that a sudden turn or leap costs a candidate
    learn_chance: float = 0.6
    sure_chance: float = 0.85  # for the memory, and to count others as seen beside the target
    probation: int = 45  # longer than most covers last: the real target may still come back
    challenger_chance: float = 0.2  # a refused candidate this likely is examined again in the next frame
    most_contenders: int = 8
    record_rate: float = 0.25
    least_gap: int = 2  # unseen frames after which a track is picked up rather than carried on
    recognised: float = 0.85  # the trusted models must know a target so nearly as well as they used to
    least_claim: float = 0.8  # log-odds, times the firmness
    settled_claim: float = 2.4  # and one that makes a candidate another object, and so no rival
    twin_match: float = 0.8  # for an object that matches so well, the least claim is enough
    in_place: float = 0.25  # unless the target was expected so near it
    probation_weight: float = 0.3  # of a lesson
    strong_look: float = 0.65  # of the usual strength; with less, the whole frame is searched
    strong_colour: float = 0.72  # likewise for the colours alone
    colour_floor: float = 0.1  # so that colours which never said much do not count
    changing_look: float = 0.85  # with less, it is learnt in every frame
    least_usual: float = 0.3
    first_look: tuple[tuple[str, float], ...] = (
        *(("peak", 0.6), ("trusted_peak", 0.6), ("margin", 0.5), ("resemblance", 0.9), ("mark", 0.95)),
        *(("likeness", 0.75), ("recall", 0.75), ("annotated", 0.75), ("trusted", 0.75), ("match", 0.85)),
        *(("edge", 0.5), ("colour_edge", 0.3), ("foreground", 0.5), ("standout", 0.3), ("change", 0.05)),
        *(("bystander", 0.2), ("tint_gap", 0.35), ("first_tint_gap", 0.4)),
    )
    usual_rate: float = 0.05  # from those typical values towards this target's own
    chance_rate: float = 0.1
    lasting_rate: float = 0.008  # slow enough to still know the target after a cover has slid over it
    link_rate: float = 0.015  # at which a doubtful step in the track is forgotten
    most_experience: int = 20  # beyond this, a track's age must not matter
    learn_every: int = 4
    early_lessons: int = 5  # one frame is too few for a model
    filter_rate: float = 0.04
    colour_rate: float = 0.04
    shape_rate: float = 0.042
    trusted_rate: float = 0.1  # about forty frames behind: longer than a cover takes to slide over
    trust_power: float = 4.0  # a track whose weakest link was 0.6 is trusted an eighth
    relearn_every: int = 4  # lessons between those from the annotated window
    relearn_share: float = 0.02

    # The memory
    most_views: int = 12
    most_bystanders: int = 12
    known_look: float = 0.5  # a look is kept if its best correlation with the others lies between these
    novel_look: float = 0.85
    mirrored_weight: float = 0.95  # what has turned round looks much like its mirror image
    first_rivalry: tuple[float, float] = (
        0.2,
        0.6,
    )  # a correlation and a resemblance that any clutter reaches
    rivalry_fade: float = 0.01  # the rate at which the best of a bystander is forgotten
    use_fade: float = 0.995
    whole_view: float = 0.9  # the share of a key view that must be in the frame
    stale_match: float = 0.9  # the recent key view is renewed when it matches less than this
    view_every: int = 12  # and no more often, since preparing one costs as much as a frame


SETTINGS = Settings()
