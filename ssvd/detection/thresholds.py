"""The numbers that decide what is an event. docs/detection.md explains the steps."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """Light is in units of the scene's brightest. A width is a share of the frame's longer side."""

    # How far in time anything is looked at, in frames.
    section: int = 128  # consecutive frames that are judged by one scene
    reference: int = 256  # the frames before a section, which show its scene
    lags: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 64, 128)
    longest: int = 512  # an event lasts at most this long on either side of its strongest frame
    fewest_frames: int = 6  # a shorter shot is not judged
    sampled: int = 32  # this many frames stand for a longer stretch

    # gain.py
    blocks: int = 32  # along the longer side of a coarse frame
    lit: float = 0.5  # a block is lit if it has this share of the scene's mean
    fewest_lit: int = 8  # fewer lit blocks say nothing of a gain
    gain_quantiles: tuple[float, float] = (0.15, 0.8)  # a gain needs these ratios to agree

    # usable.py
    black: float = 0.08  # of a place's usual light
    sky: float = 0.25  # a block below this share of the median is outside the scene
    same_pattern: float = 0.7  # a faint frame is bright where the scene is, in this share of it
    eclipsed: float = 0.1  # a frame is dark if this share of the scene is black
    shade: float = 5.0  # an eclipse's edge has this many times less black, and is this much lighter
    other_scene: float = 0.3  # what this share of the frames look like is no eclipse
    most: float = 0.7  # the share of the blocks that make "most of a frame"
    odd: float = 3.0  # an odd frame is this many times farther from its neighbours than they are
    odd_floor: float = 0.03  # and farther by at least this share of the scene's mean
    cut_step: float = 1.2  # in a cut, some blocks rise by this factor and as many fall
    cut_share: float = 0.05  # the least share of such blocks
    cut_sudden: float = 3.0  # times the share in the frames around it
    cut_balance: float = 5.0  # a frame that gains this many times what it loses is no cut
    pause: float = 30.0  # times the usual step between frames
    recurring: int = 3  # a step that occurs this often is usual, as between bursts

    # steadying.py
    jitter: float = 0.2  # cells by which a shaking frame lies off its neighbours' midpoint
    farthest_move: float = 0.1  # a width
    alike: float = 0.5  # frames with a lower correlation say nothing of a move
    track: int = 15  # frames whose median position is where the telescope was meant to point

    # calibration.py
    brightest: float = 0.998  # the quantile of a frame's cells that counts as its brightest
    quiet_frame: float = 0.3  # the quantile of the frames' brightest that has no flare in it
    ordinary: float = 0.9  # the quantile of the scene that one bright region does not reach
    outshining: float = 4.0  # the scene's brightest counts as at most this many times that
    darkest: float = 0.01  # fainter cells are no part of the contrast, and fainter light is not new
    contrast: float = 30.0  # undoing the stretch makes the brightest this many times the mean
    highest_power: float = 4.0
    noise: float = 0.13  # the power is at most this over a bright cell's relative noise
    bright: float = 0.8  # the quantile of the scene above which that noise is measured
    white: float = 1.4  # no display shows more, so what is brighter is not stretched
    margins: tuple[float, float] = (2.5, 1.3)  # light is new above this factor; by `margin_powers`
    margin_powers: tuple[float, float] = (1.0, 2.5)
    dimming_margin: float = 1.15
    dimming_unit: float = 2.0  # times the scene's median; a fall from higher up is no dimming
    switching: float = 0.5  # a clock's cells keep rising and falling by this much
    switching_lag: float = 1 / 8  # of the sampled frames; over this they are compared
    surroundings: float = 1 / 8  # a width: of a clock's digit, and of what lies around a place

    # change.py
    spot: float = 1 / 32  # a square of this width, with an excess of 1, has an SSVD value of 1 unit
    smallest_spot: float = 2.0  # cells
    rank: float = 0.05  # the unit grows as k to this power, since a higher k adds up more noise
    floor: float = 0.35  # units that a change of 1 needs in a scene at rest
    usual: float = 0.6  # the quantile over time that counts as usual
    unrest: float = 1.95  # the weight of the usual value
    lost: float = 1.4  # the weight of the light that has gone meanwhile

    # tracing.py and timing.py
    core: float = 0.3  # of a seed's cell's new light: where its core ends
    edge: float = 0.1  # of an event's brightest new light: where its footprint ends
    first_light: float = 0.2  # of the rise; later come bleeding and ejecta, which mislead
    new: float = 1.0  # an event begins near where the change passes this, or half its strength
    still_new: float = 0.8  # an event ends where the change falls below this, or half its strength
    steep: tuple[float, float] = (0.2, 0.8)  # the shares of a rise between which its slope is taken
    onset: float = 0.05  # a rise starts where its slope is this share of that
    dip: float = 0.3  # a dip of this share of the rise separates two events

    # search.py
    places: int = 4  # the most that are looked at in one frame
    touching: float = 1.5  # cells
    glare: float = 0.4  # of an event's light; anything fainter beside it is part of it
    glare_width: float = 0.03  # the least width over which glare halves
    afterglow: int = 10  # an event's glare lasts up to this many times as long as it does
    slow: int = 64  # an event explains nothing at a lag this many times shorter than its rise
    ribbons: float = 0.08  # a width; what peaks with a stronger event this near is part of it

    # lookalikes.py
    rim: int = 2  # cells along the edge of a place's surroundings, which show the gain there
    mostly: float = 0.6  # of a seed must be neither glare nor the usual light
    around: float = 0.6  # that gain is this quantile of their ratios
    fast_cadence: float = 30.0  # seconds; at a faster cadence no flare fits in one frame
    hit_frame: float = 0.3  # of the rise; a hit has one frame above this
    hit_pixels: int = 30  # what covers no more and lasts one frame is a particle hit
    steady: float = 0.2  # lettering varies by less than this share once it is on
    thin: float = 0.3  # its strokes are narrower than this share of its length

    # objective/
    fewest_values: int = 16  # a shorter curve is not judged
    rise_sigmas: float = 7.0  # at sensitivity 1; correlated noise alone reaches about 6
    few_values: int = 12  # a curve of n values needs 1 + this / n times that
    turn: float = 0.6  # a fall of this share of the needed rise separates two peaks
    level_frames: int = 12  # the fewest frames whose median makes a level
    context: int = 150  # frames on either side that show what is usual
    noise_lags: tuple[int, ...] = (5, 6, 7, 8)  # nearer frames are correlated
    noise_window: int = 600
    short_curve: int = 60  # in no more frames, one event can hide the noise
    second_look: float = 2.0  # a few early frames show little noise, so the threshold is higher
    quiet_sigmas: float = 5.0
    quiet_frames: int = 5
    sensitivities: tuple[float, ...] = (1.0, 3.0, 10.0)  # with the change, it is judged at these

    # objective/adaptive.py and objective/shape.py
    drift_lags: int = 12  # a drift is measured over the stretch's length divided by this
    drift_quantile: float = 0.3  # of the slopes; a steady drift is there for the rest of the time
    early: int = 5  # a stretch's length over this is its beginning, and the longest wandering
    fade_frames: int = 3  # over which a fade-in's climb is measured
    stalled: float = 0.1  # of its steepest climb: where a fade-in ends
    kept_level: float = 0.75  # of a fade-in's height must remain afterwards
    kept_for: int = 10  # and for this many times as long as it took
    wandering: int = 4  # times `context`: the frames that show how far a curve wanders
    straight: float = 1.5  # times the noise; a curve that stays this near a line only drifts
    at_level: float = 0.02  # of a rise; a curve this near its level has not left it
    roughly_at_level: float = 0.1  # the same, where the noise is not known yet
    drift_reach: int = 6  # times a rise's length: the frames before it that show a drift
    settling: int = 4  # frames that give the level in the fall after another event
    cut_off: int = 3  # a rise that starts within so many frames may have begun before them

    # places.py
    same_place: float = 0.04  # a width
    elsewhere: float = 0.1  # a width
    objective_edge: float = 1 / 3  # of the greatest difference: where the box of a rise ends


THRESHOLDS = Thresholds()
