"""A set-up file for RadVel that holds the velocities, and starts from the fitted orbits."""

import re
import string
from pathlib import Path

import numpy as np

from ...utils.warnings import CalibrationWarning, warn
from .solution import Solution, in_metres

_NEGLIGIBLE_ACTIVITY = 0.4  # as a share of the scatter about the orbits
#: One of RadVel's parameters: its name, its starting value, and whether it varies.
_Parameter = tuple[str, float, bool]

_TEMPLATE = '''\
"""A RadVel set-up written by astro_welch. Run: radvel fit -s THIS_FILE

Velocities are in m/s, and outliers are left out. This set-up does not carry astro_welch's model of
activity and red noise, which accounts for {activity:.2g} m/s rms of these velocities. RadVel's
noise here is white, so unless that is small its K will differ from the starting value, and its
errors will be too small. Add a Gaussian process, or use the draws of astro_welch's report.sample.
"""

import pandas as pd
import radvel

starname = {name!r}
nplanets = {count}
instnames = {instruments!r}  # for {labels!a}
ntels = len(instnames)
fitting_basis = "per tc secosw sesinw k"
bjd0 = 0.0
planet_letters = {letters!r}
time_base = {middle!r}

params = radvel.Parameters(nplanets, basis=fitting_basis, planet_letters=planet_letters)
for name, value, vary in [
{parameters}
]:
    params[name] = radvel.Parameter(value=value, vary=vary)

priors = [
{priors}
]
{stellar}
data = pd.DataFrame(
    [
{rows}
    ],
    columns=["time", "mnvel", "errvel", "tel"],
)
'''


def check_suffix(path: Path) -> None:
    """Refuse a path that does not end in ``.py``."""
    if path.suffix != ".py":
        raise ValueError(f"{path}: RadVel's set-up is a Python file, so end its name in .py")


def _plain_names(labels: list[str]) -> dict[str, str]:
    """Name each instrument in letters and digits alone, for RadVel's parameters and its LaTeX."""
    names = [re.sub("[^A-Za-z0-9]", "", label) for label in labels]
    return {
        label: name if name and names.count(name) == 1 else f"{name}inst{place}"
        for place, (label, name) in enumerate(zip(labels, names, strict=True))
    }


def _orbit_parameters(solution: Solution, speed: float) -> list[_Parameter]:
    """List each orbit's parameters in RadVel's basis; ``speed`` is the velocities' unit in m/s."""
    parameters: list[_Parameter] = []
    for n, each in enumerate(solution.fitted, start=1):
        row = each.elements()
        root_e = np.sqrt(row["eccentricity"])
        omega = np.radians(row["omega"])
        parameters += [
            (f"per{n}", row["period"], each.orbit.free),
            (f"tc{n}", float(solution.middle.jd) + row["t_conjunction"], not row["transiting"]),
            (f"secosw{n}", root_e * np.cos(omega), not row["circular"]),
            (f"sesinw{n}", root_e * np.sin(omega), not row["circular"]),
            (f"k{n}", speed * solution.model.series.unit * row["semi_amplitude"], True),
        ]
    return parameters


def _trend_parameters(slopes: list[float], speed: float) -> list[_Parameter]:
    """List the slope and the curvature. One that was not fitted is held at zero."""
    return [
        (name, speed * slopes[k], True) if k < len(slopes) else (name, 0.0, False)
        for k, name in enumerate(["dvdt", "curv"])
    ]


def set_up(solution: Solution, star: str | None) -> str:
    """Write the text of RadVel's set-up file, for a star of this name.

    What was held here is held there: a circular orbit, and a transit's period and time.
    """
    if not solution.fitted:
        raise ValueError(
            "there is no orbit for RadVel to fit; give a period to start from in known_planets"
        )
    model = solution.model
    rv = solution.rv
    used = model.fit.used
    speed = in_metres(rv, solution.unit, model.series.unit, "to_radvel")
    offsets, slopes = solution.trend
    names = _plain_names([label for label in offsets if (used & (solution.labels == label)).any()])

    parameters = _orbit_parameters(solution, speed) + _trend_parameters(slopes, speed)
    priors = ["radvel.prior.EccentricityPrior(nplanets)"]
    scatter = speed * float(np.std(solution.residuals[used]))
    for label, name in names.items():
        jitter = speed * solution.jitter(solution.residuals, used & (solution.labels == label))
        parameters.append((f"gamma_{name}", speed * offsets[label], True))
        parameters.append((f"jit_{name}", np.fmax(jitter, 0.1 * scatter), True))
        most = 10 * np.fmax(jitter, scatter)
        priors.append(f"radvel.prior.HardBounds('jit_{name}', 0.0, {most:.3g})")

    middle = float(solution.middle.jd)
    errors = np.zeros(len(used)) if rv.errors is None else rv.errors
    numbers = np.column_stack(
        [middle + model.t - model.t[-1] / 2, speed * rv.values, speed * errors]
    )
    rows = zip(numbers[used].tolist(), solution.labels[used], strict=True)
    mass = solution.settings.stellar_mass
    activity = speed * float(np.std(solution.parts.activity[used]))
    if activity > _NEGLIGIBLE_ACTIVITY * scatter:
        warn(
            f"to_radvel: the set-up does not carry the activity and red noise that were fitted "
            f"here ({activity:.2g} m/s rms), so RadVel's K will differ and its errors will be too "
            "small; add a Gaussian process to it, or use report.sample",
            CalibrationWarning,
        )
    return _TEMPLATE.format(
        name="-".join(re.findall("[A-Za-z0-9+-]+", star or "")) or "star",
        activity=activity,
        count=len(solution.fitted),
        instruments=list(names.values()),
        labels=list(names),
        letters=dict(enumerate(string.ascii_letters[1 : len(solution.fitted) + 1], start=1)),
        middle=middle,
        parameters="\n".join(
            f"    {(name, float(value), bool(vary))!r}," for name, value, vary in parameters
        ),
        priors="\n".join(f"    {prior}," for prior in priors),
        stellar=f"stellar = dict(mstar={mass[0]!r}, mstar_err={mass[1]!r})\n" if mass else "",
        rows="\n".join(f"        {(*row, names[label])!r}," for row, label in rows),
    )
