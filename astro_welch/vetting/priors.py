"""Every number that weighs a signal: the priors, the calibration, and the thresholds.

Each names the study in ``studies/`` that produces it, or says that it is a choice.
"""

from .gaussian_process.marginal import HalfStudent

# The noise. Each standard deviation has a half Student's t prior (its scale, and its degrees of
# freedom), as a multiple of the star's own white noise, so that no unit and no instrument's
# precision enters. `studies.priors` learns these from Keck stars. The two slowest are set below
# what it learns, with `studies.injections`, since uncatalogued distant planets swell them. The
# indicators' are three times what it learns, since activity stands out more in precise velocities.

#: Red noise with an exponential kernel, for each timescale in days.
RED_NOISE = {3: HalfStudent(1.1, 6), 15: HalfStudent(0.95, 6), 300: HalfStudent(0.3, 2)}
#: Smooth slow noise, such as a cycle that no indicator follows, and its timescale in days.
SLOW_NOISE, SLOW_TIMESCALE = HalfStudent(0.5, 2), 2000
#: Each column that may explain the velocities: an indicator as it is, smoothed, or only its slow
#: part; the instrument's errors at a year and its first harmonics; a step in the zero point; and
#: each harmonic of the rotation in an indicator.
REGRESSORS = {
    "indicator": HalfStudent(0.02, 1),
    "smooth": HalfStudent(0.15, 1),
    "slow": HalfStudent(0.1, 1),
    "yearly": HalfStudent(0.18, 6),
    "step": HalfStudent(3, 1),  # a choice, like the next four: those stars show too few
    "spots": HalfStudent(0.5, 1),
}
#: A quasi-periodic term, as spots give.
BAND = HalfStudent(0.3, 1)
#: Its tail is lighter the longer it keeps its phase: the degrees of freedom grow by the square of
#: its lifetime over so many days, up to this number. These are choices.
LONG_LIVED, MOST_FREEDOM = 150, 6
#: Noise that the exposures of one night share.
NIGHTLY_NOISE = HalfStudent(1, 2)
#: Noise within a sequence of exposures, such as a transit's Rossiter-McLaughlin effect. A choice.
SEQUENCE_NOISE = HalfStudent(1, 0.5)
#: The share of the white variance that is an instrument's jitter, or that follows the errors.
WHITE_NOISE = HalfStudent(1, 1)

# The orbit. These are choices.

#: The semi-amplitude is uniform in its logarithm, from its error up. This is the range of ln K^2.
AMPLITUDE_RANGE = 10.0
#: Half of orbits are circular. For the rest, the vector of length e / sqrt(1 - e^2) that points to
#: the periastron has a Student's t prior, with this scale and these degrees of freedom. The median
#: e is then 0.36, and 0.6% of them are over 0.9.
ECCENTRICITY, ECCENTRICITY_FREEDOM = 0.3, 4
#: The period is uniform in its logarithm, with these weights below and above these periods in days.
SHORT_PERIODS, SHORT_WEIGHTS = (1.3, 2.0), (0.2, 1.0)
#: The odds against a period that was given being out by its last digit, and by a cycle in the span.
ROUNDED_ODDS, MISTAKEN_ODDS = 4, 100

# The calibration. `studies.injections` and `studies.spotted` set these together, with --tuning.

#: The probability that activity which no indicator shows has a band in one e-fold of period: at the
#: harmonics of a known rotation, or at the usual periods if none is known; at other periods; and at
#: other periods once the rotation is known.
SPOTS_AT_ROTATION, SPOTS, SPOTS_ELSEWHERE = 0.8, 0.3, 0.03
#: Those periods in days; the number of harmonics; and the share by which spots stray from one.
USUAL_ROTATION, SPOT_HARMONICS, SHEAR = (10, 50), 2, 0.1
#: The share by which the spots' periods may differ from the rotation period that is known.
ROTATION_UNCERTAINTY = 1 / 15
#: A band's frequency over its width, each as likely.
SPOT_QUALITIES = (5, 15, 45)
#: The probability that the zero point has a step that nobody knows of.
STEP = 0.03
#: The number of trials is this many times that in Gaussian noise: for a period that was given,
#: which is at worst the highest peak; and for a search, which tries many peaks of real noise.
PEAK_TRIALS, SEARCH_TRIALS = 0.5, 10.0
#: In a search, or at the rotation, they count this many times more where the test of activity is
#: significant at this level.
SUSPECT_TRIALS, SUSPECT = 25, 0.05
#: A period that was given counts as this many cycles at least, or magnetic cycles pass too easily.
FEWEST_CYCLES = 10
#: The chi-square that a search asks differs from period to period with the noise that is there, by
#: this standard deviation in its logarithm. `studies.orbits` sets it, with --tuning.
THRESHOLD_SCATTER = 0.25

# The thresholds. These are choices.

#: A signal is steady at this ``search_probability``, and listed as a near miss at the next.
STEADY, NEAR_MISS = 0.05, 0.4
#: It is marginal at this ``steady_probability``, and above the next there is no sign of it.
MARGINAL, HINT = 0.01, 0.05
#: A transiting planet is detected at this ``steady_probability``, which is three sigma. Its
#: ephemeris is out of phase if an orbit of any phase is likelier by these odds.
TRANSIT, OUT_OF_PHASE_ODDS = 0.00135, 1000
#: In the table of orbits, a period that was given is fitted if its signal has this chi-square.
FIXES_PERIOD = 16
#: An orbit of this chi-square is let be eccentric, however round, while the others are measured.
FIXES_SHAPE = 400
#: A peak of the plain periodogram is listed at this false-alarm probability.
STRONG_PEAK = 0.01
#: An eccentricity is reported at these odds.
ECCENTRIC_ODDS = 10
#: An alias, or a step in the zero point, is named unless the odds are longer against it.
ALIAS_ODDS, STEP_ODDS = 100, 10
#: Of upper limits.
CONFIDENCE = 0.95
#: Activity is not the cause of a signal whose chi-square grows this much once it is allowed for.
CLEARER = 2
#: An activity test that needs more true coherence than this has no sensitivity.
BLIND = 0.95
#: The periastron of an orbit this eccentric was not observed, if no row is within these degrees of
#: true anomaly of it.
VERY_ECCENTRIC, NEAR_PERIASTRON = 0.5, 45
#: K is flagged if it is over this share of the range of the velocities.
BEYOND_THE_RANGE = 0.6
#: Flags: the least share of an eccentric orbit's range to be sampled, the fewest cycles in the
#: span, and the share of all frequencies over which coherence is only shared noise.
SAMPLED, CLOSED, BROADBAND = 0.75, 1.2, 0.25
