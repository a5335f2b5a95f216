"""Bad input raises a ValueError that names the argument."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from scipy.signal import windows
from stars import FREQUENCY, star

from astro_welch import CadenceWarning, CoherenceSpectrum, Slepian, WelchPeriodogram

T, X, Y, DX, DY = star()
TIME = Time(2458000, T, format="jd", scale="tdb")
ROW = np.arange(200)


@pytest.fixture(params=[WelchPeriodogram, CoherenceSpectrum])
def build(request):
    x = {"x": X} if request.param is CoherenceSpectrum else {}
    return lambda **changes: request.param(**{"t": T, "y": Y, **x, **changes})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": Y[1:]}, "^y must have one value for each of the 200"),
        ({"y": Y[:, None]}, "^y must have one value"),
        ({"dy": DY[1:]}, "^dy must have one value"),
        ({"groups": ["a"]}, "^groups must have one value"),
        ({"t": T.reshape(2, -1)}, "^t must be one-dimensional"),
        ({"y": np.where(ROW < 3, Y, np.nan)}, "y: 3 complete rows of 200 are too few"),
        ({"t": Time(np.ma.array(T, mask=True), format="mjd")}, "^t.* 0 complete rows"),
        ({"y": np.full(200, 0.1)}, "^y is constant"),
        ({"y": 3 * T + 1}, "^y is constant once"),
        ({"y": ROW % 2, "groups": ROW % 2}, "^y is constant once"),
        ({"t": np.ones(200)}, "^t is the same"),
        ({"y": np.where(ROW, Y, np.inf)}, "^y is infinite in 1 rows"),
        ({"dy": 0}, "^dy must be positive"),
        ({"dy": np.where(ROW, DY, -1)}, "^dy must be positive.* 1 rows"),
        ({"y": Y + 1j}, "^y must hold real numbers"),
        ({"y": None}, "^y must hold real numbers"),
        ({"t": T.astype(str)}, "^t must hold real numbers"),
        ({"t": [TIME[0], *T[1:]]}, "^t must hold real numbers"),
        ({"y": Y * u.m, "dy": DY * u.s}, "^dy has unit 's'"),
        ({"y": Y * u.m, "dy": DY}, "^dy has no unit"),
        ({"dy": DY * u.m}, "^dy has unit 'm'"),
        ({"t": np.maximum(T, T[60]), "segments": [(0, 60), (60, 200)]}, "^segments.*zero duration"),
        ({"segments": 0}, "^segments must be a whole number"),
        ({"segments": 2.5}, "^segments must be a whole number"),
        ({"segments": True}, "^segments must be a whole number"),
        ({"segments": "season"}, "^segments must be one of"),
        ({"segments": 500}, "^segments=500"),
        ({"segments": (0, 100)}, "^segments must be a count"),
        ({"segments": [(0, np.nan)]}, "^segments must be a count"),
        ({"segments": [(0, 100), (100, 201)]}, "^segments: whole numbers count rows"),
        ({"segments": [(0, 100), (100, -1)]}, "^segments: whole numbers count rows"),
        ({"segments": [(100, 0)]}, "^segments: one segment holds no rows"),
        ({"segments": [(400.0, 500.0)]}, "^segments: one segment holds no rows"),
        ({"segments": [(0, 3), (3, 200)], "taper": "boxcar"}, "^segments: 3 rows are too few"),
        ({"segments": [TIME[[0, -1]]]}, "^segments: give relative times"),
        ({"t": TIME, "segments": [(0.0, 100.0)]}, "^segments: give Time"),
        ({"t": TIME, "segments": [(TIME[0], 100)]}, "^segments must"),
        ({"t": T * u.day, "segments": [(0, 100)] * u.m}, "^segments has unit 'm'"),
        ({"overlap": 1}, "^overlap"),
        ({"overlap": -0.1}, "^overlap"),
        ({"overlap": "half"}, "^overlap"),
        ({"segment_weights": [1, 2]}, "^segment_weights must be 3"),
        ({"segment_weights": [1, 0, 1]}, "^segment_weights must be 3"),
        ({"taper": "hammer"}, "^taper must be one of"),
        ({"taper": ("tukey", "wide")}, "^taper must be one of"),
        ({"taper": np.ones(100)}, "^taper must be a name"),
        ({"segment_duration": 50, "segments": 3}, "^segment_duration takes the place"),
        ({"segment_duration": -1}, "^segment_duration must be one positive"),
        ({"segment_duration": 50 * u.day}, "^segment_duration has unit"),
        ({"segment_duration": 0.01}, "^segment_duration gives .* check its unit"),
        ({"taper": Slepian}, "^taper: give Slepian"),
        ({"taper": np.hanning}, "^taper must"),
        ({"taper": windows.hann}, "^taper must be a function of an array u"),
        ({"taper": lambda v: 1.0}, "^taper must return one real number"),
        ({"taper": lambda v: 0 * v}, "^taper is not finite, or is zero"),
        ({"taper": lambda v: np.nan * v}, "^taper is not finite"),
        ({"taper": Slepian(101)}, "^taper: .*too short"),
        ({"taper": Slepian(7, 50)}, "^taper: .*over the limit"),
        ({"taper": Slepian(7, 1e-6)}, "^taper: these times hold only"),
        ({"taper": Slepian(7, 0.01 / u.day)}, "^half_bandwidth has unit"),
        ({"detrend": None}, "^detrend must be one of"),
        ({"normalization": "log"}, "^normalization must be one of"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_construction(build, changes, message):
    with pytest.raises(ValueError, match=message):
        build(**changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.power(0.1 / u.day), "^frequency has unit"),
        (lambda e: e.power([0.1, np.nan]), "^frequency must be finite"),
        (lambda e: e.power(np.broadcast_to(0.1, 10**9)), "^frequency: .*over the limit"),
        (lambda e: e.power(0.1, method="quick"), "^method must be one of"),
        (lambda e: e.power(0.1, "model"), "^normalization must be one of"),
        (lambda e: e.power(0.1, method_kwds={"eps": 1}), "^method_kwds takes 'algorithm'"),
        (lambda e: e.autopower(maximum_frequency=1e9), "^maximum_frequency.*over the limit"),
        (lambda e: e.autofrequency(samples_per_peak=1e9), "samples_per_peak.*over the limit"),
        (lambda e: e.autofrequency(samples_per_peak=0), "^samples_per_peak"),
        (lambda e: e.autofrequency(nyquist_factor=np.inf), "^nyquist_factor"),
        (lambda e: e.autofrequency(minimum_frequency=-1), "^minimum_frequency"),
        (lambda e: e.autofrequency(maximum_frequency=[1, 2]), "^maximum_frequency"),
        (lambda e: e.autofrequency(5, 5, 2, 1), "^maximum_frequency .*below"),
        (lambda e: e.pseudo_nyquist("mode"), "^step must be one of"),
        (lambda e: e.false_alarm_level("one"), "^false_alarm_probability must be a number"),
        (lambda e: e.confidence_interval(0.1, [0.5, 0.9]), "^confidence_level must be a single"),
        (lambda e: e.false_alarm_probability(1 * u.m), "^power has unit"),
        (lambda e: e.simulate_null(0.1, n_simulations=10**12), "^n_simulations.*over the limit"),
        (lambda e: e.simulate_null(0.1, rng=-1), "^rng must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_methods(build, call, message):
    with pytest.raises(ValueError, match=message):
        call(build())


@pytest.mark.parametrize("frequency", [0.1, 10 * u.day])
def test_times_with_units_need_a_frequency(build, frequency):
    with pytest.raises(ValueError, match=r"^frequency has .* '1 / d'"):
        build(t=TIME).power(frequency)


@pytest.mark.parametrize("p", [0, 1, -0.1, 5, np.nan, [0.1, 1]])
def test_probabilities(build, p):
    estimator = build()
    for name, call in {
        "false_alarm_probability": estimator.false_alarm_level,
        "confidence_level": lambda p: estimator.confidence_interval(0.1, p),
        "p": estimator.simulate_null(0.1, n_simulations=10).level,
    }.items():
        with pytest.raises(ValueError, match=f"^{name} must lie strictly between 0 and 1"):
            call(p)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": X[1:]}, "^x must have one value"),
        ({"x": np.ones(200)}, "^x is constant"),
        ({"dx": -DX}, "^dx must be positive"),
        ({"segments": 1}, "^segments: .* 1 everywhere"),
        ({"segments": [(0, 200), (0, 200)]}, "^segments: .* 1 everywhere"),
        ({"taper": Slepian(1)}, "^segments: .* 1 everywhere"),
        ({"t": T[:60], "x": X[:60], "y": Y[:60], "taper": "hann"}, "^segments: .*there are 60"),
    ],
)
def test_coherence(changes, message):
    with pytest.raises(ValueError, match=message):
        CoherenceSpectrum(**{"t": T, "x": X, "y": Y, **changes})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WelchPeriodogram(T, Y, average="mode"), "^average"),
        (lambda: WelchPeriodogram(T, Y, average="median", segment_weights=[1] * 3), "^segment_w"),
        (lambda: WelchPeriodogram(T, Y).power(0.1, "parseval"), "^frequency must be a regular"),
        (lambda: WelchPeriodogram(T, Y).power(FREQUENCY**2, "parseval"), "^frequency must be a"),
        (lambda: WelchPeriodogram([], []), "^t, y: 0 complete rows"),
        (lambda: Slepian(0), "^n_tapers"),
        (lambda: Slepian(2.5), "^n_tapers"),
        (lambda: Slepian(3, 0), "^half_bandwidth"),
        (lambda: Slepian(3, [1, 2]), "^half_bandwidth"),
    ],
)
def test_other_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_fewest_rows_that_work():
    with pytest.warns(CadenceWarning, match="under 50 rows"):
        assert WelchPeriodogram(T[:4], Y[:4], taper="boxcar").power(0.1) > 0
