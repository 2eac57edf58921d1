"""Rises of the objective, or of any other curve.

1. Smooth the curve (`smoothed`). A running median of three removes single-frame spikes. A mean
   with weights 1, 2, 1 then removes the flicker of alternating exposures.
2. Measure its noise (`local_noise`), as the robust spread of the differences between frames 5 to
   8 apart. Closer frames are correlated. A long recording is measured in windows of 600 frames.
3. Remove (in `rises`) a fade-in, and any upward drift that is present from the start and for most
   of the time.
4. Find each rise (`shaped`). It starts where the curve leaves the median of the frames before it,
   and that median is its level. A dip or a rebound of less than 30% of the rise is part of it.
5. Accept it (`_stands_out`) if peak - level ≥ 7 * noise * (1 + 12 / n) / sensitivity, in n frames.
   The peak must also be above the usual values before or after it, so that the recovery from a dip
   is not flagged. A slow rise must exceed the slow wandering of the rest of the curve. A rise that
   lasts to the end of the recording must be steeper than the drift before it.

In 60 frames or fewer, one large event can inflate the noise. If nothing is found there, the noise
is measured again on the frames before the greatest rise, n is their number, and the threshold is
doubled. A rise's position is where the frames at its peak differ most from those at its start.
"""
