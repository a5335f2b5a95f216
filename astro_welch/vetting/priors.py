"""The numbers that shape what `vet` finds: the priors, the calibration, and the thresholds.

Each names the study in ``studies/`` that produces it, or says that it is a choice. Tolerances,
grids and limits on the work done are named in the modules that use them. So are the numbers that
only prepare the data: those for light curves in `inputs.photometry`, and for nights in
`io.preparing`. Those of the noise model that have no unit, such as the odds of a bad night, are in
`noise`.
"""

from ..noise.marginal import HalfStudent

# The noise. Each standard deviation has a half Student's t prior (its scale, and its degrees of
# freedom), as a multiple of the star's own white noise, so that no unit and no instrument's
# precision enters. `studies.priors` learns these from Keck stars. The slowest is set below what it
# learns, with `studies.injections`, since uncatalogued distant planets swell it. The indicators'
# are 1.6 to 3.8 times what it learns, since activity stands out more in precise velocities.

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
QUASI_PERIODIC = HalfStudent(0.3, 1)
#: The longer such a term keeps its phase, the lighter is the tail of its prior. The degrees of
#: freedom grow as (lifetime / `LONG_LIVED` days)^2, up to `MOST_FREEDOM`. These are choices.
LONG_LIVED, MOST_FREEDOM = 150, 6
#: Noise that the exposures of one night share.
NIGHTLY_NOISE = HalfStudent(1, 2)
#: An offset for each night. It may be far larger than the scatter within nights. A choice.
NIGHTLY_OFFSETS = HalfStudent(0.5, 0.3)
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
#: Tides round the shortest orbits, and close neighbours survive only on round ones. The scale is
#: this small up to the first of each pair of periods, in days, and has risen fully at the second.
ROUNDED_ECCENTRICITY, ROUNDED_ALONE, ROUNDED_IN_SYSTEM = 0.12, (3, 10), (40, 150)
#: Systems of at least this many planets are round at all but the longest periods, given next.
CROWDED, ROUNDED_IF_CROWDED = 4, (1000, 4000)
#: The period is uniform in its logarithm, with these weights below and above these periods in days.
SHORT_PERIODS, SHORT_WEIGHTS = (1.3, 2.0), (0.2, 1.0)
#: The odds against a period that was given being out by its last digit, and by a cycle in the span.
ROUNDED_ODDS, MISTAKEN_ODDS = 4, 100

# The system. These are choices.

#: The odds against two orbits that cross, that have nearly one period, or that cancel each other.
IMPOSSIBLE_ODDS = 100
#: Two periods are nearly one if their ratio is under this.
CLOSEST_RATIO = 1.1
#: Orbits may cross if their periods are within this share of one of these ratios, since a resonance
#: keeps the planets apart; but not if either has a greater eccentricity than the last number.
NEAR_RESONANCE, RESONANCES, MOST_RESONANT_ECCENTRICITY = 0.05, (4 / 3, 3 / 2, 2, 3), 0.6
#: Two orbits cancel if their sum has under this share of the variance that they have apart.
CANCELLING_SHARE = 0.25
#: Beyond the range of the velocities, the prior on K falls as this power of K.
BEYOND_THE_RANGE_POWER = 3
#: K is flagged at the first share of that range, and at the second the signal is undecided.
BEYOND_THE_RANGE, FAR_BEYOND_THE_RANGE = 0.6, 3

#: Signals are one family of harmonics only if the longest period is under this many days. Giant
#: planets beyond it are often in resonance, and too few cycles show whether a ratio is exact.
LONGEST_FAMILY = 100
#: The highest harmonic in a family.
MOST_HARMONIC = 6
#: A harmonic is exact within so many cycles in the span, or within this share of its frequency.
EXACT_CYCLES, EXACT_SHARE = 0.25, 0.003
#: An orbit may precess by this share of a turn in each, which moves its nth harmonic by n - 1 times
#: that share of its frequency. Those harmonics have under the next share of its K.
MOST_PRECESSION, PRECESSING_SHARE = 0.012, 1 / 3

# The calibration. `studies.injections` and `studies.spotted` set these together, with --tuning.

#: The probability that activity which no indicator shows has a quasi-periodic term in one e-fold of
#: period: at the harmonics of a known rotation, or at the usual periods if none is known; at other
#: periods; and at other periods once the rotation is known.
SPOTS_AT_ROTATION, SPOTS, SPOTS_ELSEWHERE = 0.8, 0.3, 0.03
#: Those usual periods in days, and the number of those harmonics.
USUAL_ROTATION, SPOT_HARMONICS = (10, 50), 2
#: The share by which spots stray from a harmonic of the rotation. `PEAK_GROUP_SHEAR` is another.
SHEAR = 0.1
#: The share by which the spots' periods may differ from the rotation period that is known.
ROTATION_UNCERTAINTY = 1 / 15
#: The equally likely values of a quasi-periodic term's frequency over its width.
SPOT_QUALITIES = (5, 15, 45)
#: The probability that the zero point has a step that nobody knows of.
STEP = 0.03
#: The number of trials is this many times that in Gaussian noise: for a period that was given,
#: which is at worst the highest peak; and for a search, which tries many peaks of real noise.
PEAK_TRIALS, SEARCH_TRIALS = 0.5, 10.0
#: In a search, or at the rotation, they count this many times more where the test of activity is
#: significant at this level.
SUSPECT_TRIALS, SUSPECT = 25, 0.05
#: Those factors allow for a peak's chi-square to be up to this many times its effective one.
USUAL_SHARPNESS = 3
#: With under so many nights, besides one for each offset and term of the trend, the noise is hardly
#: measured, and the trials count this many times more. `studies.bad_nights` sets it, with --tuning.
FEW_NIGHTS, FEW_NIGHTS_TRIALS = 10, 3
#: A period that was given counts as this many cycles at least, or magnetic cycles pass too easily.
FEWEST_CYCLES = 10
#: The chi-square that a search requires differs from period to period, with the noise at each and
#: with the stricter threshold where an indicator varies. This is the standard deviation of its
#: logarithm, chosen so that 90% of planets at the 90% limit are found on the tuning stars.
THRESHOLD_SCATTER = 0.4
#: In posterior draws, the variance that the noise's own uncertainty adds counts this many times,
#: since real noise is not quite the model's. `studies.posteriors` sets it, with --tuning.
NOISE_DOUBT = 3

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
#: The eccentricity of an orbit with this chi-square is always fitted while the others are measured.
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
#: The periastron of an orbit this eccentric was hardly observed, if under two rows are within these
#: degrees of true anomaly of it.
VERY_ECCENTRIC, NEAR_PERIASTRON = 0.5, 45
#: K differs in one instrument if chance would make it differ so much in any with this probability,
#: and if it differs by this share of itself.
UNEQUAL_PROBABILITY, UNEQUAL_SHARE = 0.003, 0.25
#: A signal follows a column if that gains the first share of its chi-square; or the second, with
#: odds against the column that are no longer than `ALIAS_ODDS`.
FOLLOWING_SHARE, LEAST_FOLLOWING_SHARE = 0.9, 0.5
#: Flags: the least share of an eccentric orbit's range to be sampled, the fewest cycles in the
#: span, and the share of all frequencies over which coherence is only shared noise.
SAMPLED, CLOSED, BROADBAND = 0.75, 1.2, 0.25

# The model of each series. These are choices. Times are in days, and frequencies per day.

#: Rows that are closer than this share a night.
NIGHT = 0.4
#: Where the number of nights limits the number of orbits, each stretch of a long night that lasts
#: this long counts as a night of its own.
PART_OF_NIGHT = 0.125
#: A series has nightly noise, of this timescale, if over this share of its gaps are within a night.
NIGHTLY_TIMESCALE, NIGHTLY_SHARE = 0.3, 0.1
#: A sequence of exposures has at least these rows and this duration, and no longer pause.
SEQUENCE_ROWS, SEQUENCE_DURATION, SEQUENCE_PAUSE = 4, 0.04, 0.05
#: The timescale of the noise within a sequence.
SEQUENCE_TIMESCALE = 0.02
#: The timescales of an indicator's red noise, and of its smooth noise.
INDICATOR_RED_TIMESCALES, INDICATOR_SMOOTH_TIMESCALES = (3, 30), (25, 150, 1000)
#: A smooth term is left out of an indicator unless its timescale is under this many spans.
LONGEST_SMOOTH_SPANS = 3
#: A period with fewer cycles than this in the span is slow.
SLOW_CYCLES = 4
#: A term that is narrower than this counts as slow, however long the span.
SLOW_WIDTH = 0.002
#: The velocities may follow sinusoids at so many multiples of one cycle a year.
YEARLY_HARMONICS = 4
#: No indicator's signal counts as more than this many times its noise.
CLEAREST_INDICATOR = 10
#: A set of over twice this many regressors is replaced by this many principal components.
PRINCIPAL_COMPONENTS = 10
#: A search needs so many nights besides one for each offset and term of the trend.
FEWEST_NIGHTS = 6
#: An orbit takes so many nights, and so many must be left over to measure the noise.
ROWS_PER_ORBIT, SPARE_ROWS = 5, 4

# The quasi-periodic terms. These are choices. Gains are in log-likelihood.

#: The shortest period of a quasi-periodic term, clear of the aliases that slow signals have at one
#: day.
SHORTEST_PERIOD = 1.2
#: The least width of a quasi-periodic term in the velocities, in cycles in the span. A narrower one
#: cannot be told from an orbit.
NARROWEST_IN_VELOCITIES = 0.7
#: A quasi-periodic term below this frequency has as many chances to turn up as one at it.
LEAST_PENALTY_FREQUENCY = 0.02
#: What a quasi-periodic term at half a known one's frequency must gain.
SUBHARMONIC_PENALTY = 3.0
#: In the scan, a quasi-periodic term above this frequency may be a daily alias, and counts for
#: less.
FAST_TERM = 0.5
#: Frequencies within this many cycles a day of a whole number may be aliases of slow variations.
DAILY_ALIAS_WIDTH = 0.01
#: The search passes over those frequencies, and an alias among them has these odds against it.
DAILY_ODDS = 100

# The rotation. These are choices. A surplus is the log-likelihood gained beyond the penalty.

#: The range of periods in which the indicators' highest peak is sought. No rotation is longer.
SHORTEST_ROTATION, LONGEST_ROTATION = 2.0, 200.0
#: The false-alarm probability that this peak needs in one indicator.
ROTATION_PEAK_PROBABILITY = 0.01
#: The peak matches a quasi-periodic term if their periods differ by less than this share.
ROTATION_PEAK_TOLERANCE = 0.08
#: The surplus that a quasi-periodic term needs to be the rotation: if that peak matches it, and if
#: not.
SURPLUS_WITH_PEAK, SURPLUS = 2.0, 5.0
#: Few stars turn in under this period, and chance puts most false quasi-periodic terms there. Such
#: a term needs `SURPLUS` even with the peak.
FAST_ROTATION = 4
#: A star that turns in under this period is so spotted that its rotation is the highest peak. A
#: quasi-periodic term at such a period needs `SURE_SURPLUS` without the peak.
ACTIVE_ROTATION = 10
#: A quasi-periodic term whose frequency over its width is this high is too narrow for spots, unless
#: it has the next surplus.
MOST_QUALITY, SURE_SURPLUS = 300, 20.0
#: A quasi-periodic term within this many cycles a year of two cycles a year is not the rotation.
HALF_YEAR_WIDTH = 0.1
#: A quasi-periodic term is at half another's frequency if it is within this share of it.
SUBHARMONIC_TOLERANCE = 0.1

# The search. These are choices. A margin is the log probability by which a signal is steady.
# Cycles in the span are a difference of frequency times the span.

#: By default orbits are sought from a period of this many spans, down to one of this many days.
LONGEST_ORBIT_SPANS, SHORTEST_ORBIT = 3, 0.2
#: The most orbits that are found, besides the periods that were given.
MOST_FOUND = 12
#: The chi-square at which a peak or a step is worth weighing.
FAINTEST = 9
#: An orbit of this margin is kept for a while, since weak planets hide each other.
PROMISING = -4.0
#: Under so many rows, an orbit's shape is unknown until the next orbit is fitted with it, so they
#: are fitted together from this lower margin.
SHORT_TABLE, PROMISING_IF_SHORT = 30, 2 * PROMISING
#: An orbit is not weighed if its log posterior odds are under this.
HOPELESS = 3 * PROMISING
#: Two orbits within so many cycles in the span can cancel each other, and are not both kept.
CANCELLING_CYCLES = 0.4
#: Signals within so many cycles in the span are at the same peak.
SAME_PEAK_CYCLES = 0.5
#: Another arrangement of the orbits is taken if it lowers the chi-square by this much.
BETTER_FIT = 4.0
#: An orbit this eccentric is tried as a circular pair at 2:1.
SPLIT_ECCENTRICITY = 0.1
#: Among proposals, the chi-square that the two parameters of a shape must gain.
SHAPE_COST = 4
#: Half the chi-square of a peak that just passes, where trials are counted for no given signal.
TYPICAL_Z = 10.0
#: A step in the zero point has more rows than this on each side.
ROWS_BESIDE_STEP = 3
#: Strong peaks of the plain periodogram whose frequencies differ by less than this share have one
#: cause, and are listed once. `SHEAR` is instead a distance from a known rotation.
PEAK_GROUP_SHEAR = 0.22

# Periods that were given, and aliases. These are choices.

#: A period's last digit may have been cut off, and not rounded, if that moves it by no more than
#: this share. No rounding, and no mistake, is over the next share.
CUT_OFF_SHARE, LARGEST_MOVE_SHARE = 0.02, 0.15
#: A period is not moved at all if it could move only so many cycles in the span.
NEGLIGIBLE_CYCLES = 0.1
#: A lobe of the spectral window gives aliases if it has this power, of 1 at zero frequency.
ALIAS_LOBE = 0.25
#: An alias is fitted if its sinusoid is within this log posterior of the orbit's.
ALIAS_WORTH_FITTING = 15
#: An eccentric orbit at a subharmonic is fitted if it gains this share of the orbit's chi-square.
SUBHARMONIC_SHARE = 0.7

# The test of activity. These are choices.

#: The band tested reaches this many half-bandwidths to each side of a candidate.
TESTED_BAND = 0.5
#: The velocities show something where their power or their sinusoid is as unlikely as this.
SHOWN_PROBABILITY = 0.025
#: An indicator has a peak where its power is as unlikely as this.
INDICATOR_PEAK_PROBABILITY = 0.01
#: Slow variations of opposite sign must be this many standard deviations clearer.
OPPOSED_PENALTY = 0.9
#: The longest memory, in days, of an indicator that has no cycle.
INDICATOR_MEMORY = 100.0
#: A test needs so many cycles in the span, and so many independent amplitudes in its band.
FEWEST_TESTED_CYCLES, FEWEST_AMPLITUDES = 0.5, 1.5
#: The high pass takes out no more than one cycle in the span for so many rows, which is all that a
#: short series can spare, and stays this factor below the candidate's frequency.
HIGH_PASS_ROWS_PER_CYCLE, HIGH_PASS_CLEARANCE = 25, 4
#: A coherence is detectable if the test finds it this often: "4 times in 5".
DETECTION_POWER = 0.8
#: The simulations by which the search learns whether an indicator shares a signal.
SUSPECT_SIMULATIONS = 1999

# What lies near a candidate's period. These are choices.

#: So many harmonics of the rotation are looked at, itself among them.
NEAR_HARMONICS = 4
#: A yearly alias of the rotation is near within this share of the rotation's frequency.
NEAR_YEARLY_ALIAS = 0.01
#: An alias is told from the rotation itself if they are so many cycles in the span apart.
RESOLVED_ALIAS_CYCLES = 2
#: As shares of a frequency: what is close to it, and what never is, however short the span.
CLOSE_SHARE, NEVER_CLOSE_SHARE = 0.03, 0.25
