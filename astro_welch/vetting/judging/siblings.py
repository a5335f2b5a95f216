"""A signal among the star's other signals: families of harmonics, and systems that cannot be."""

from collections.abc import Sequence

from .. import priors
from ..model import system
from ..model.orbits import Orbit, unresolved
from ..model.rotation import DAY
from ..model.transit import Transit
from ..model.velocities import Velocities
from .flags import Caution, Flag


def _is_near(frequency: float, base: Orbit, n: int) -> bool:
    """Say whether a frequency is as near to n times an orbit's as precession would leave it."""
    return abs(frequency / base.frequency - n) < (n - 1) * priors.MOST_PRECESSION


def _is_exact(frequency: float, base: Orbit, n: int, span: float) -> bool:
    """Say whether a frequency is n times an orbit's, as nearly as spots keep to it."""
    harmonic = n * base.frequency
    reach = max(priors.EXACT_CYCLES / span, priors.EXACT_SHARE * harmonic)
    return _is_near(frequency, base, n) and abs(frequency - harmonic) < reach


def _family_of(base: Orbit, orbits: Sequence[Orbit], span: float) -> list[Orbit]:
    """Return an orbit and its harmonics, or nothing if it has none.

    A family needs an exact P/2 or P/3, or a weak signal near P/2. Chance would too often give the
    higher harmonics and the daily aliases, so those can only join a family that has been found.
    """

    def founds(orbit: Orbit) -> bool:
        """Say whether an orbit is enough to make a family."""
        weak = abs(orbit.semi_amplitude) < priors.PRECESSING_SHARE * base.semi_amplitude
        exact = any(_is_exact(orbit.frequency, base, n, span) for n in (2, 3))
        return exact or (weak and _is_near(orbit.frequency, base, 2))

    def joins(frequency: float, n: int) -> bool:
        """Say whether a frequency is the nth harmonic, or its daily alias."""
        aliases = (abs(frequency - DAY), frequency + DAY)
        if any(unresolved(x, n * base.frequency, span, priors.EXACT_CYCLES) for x in aliases):
            return True
        return _is_near(frequency, base, n) if n <= 3 else _is_exact(frequency, base, n, span)

    if base.frequency * priors.LONGEST_FAMILY < 1 or not any(map(founds, orbits)):
        return []
    harmonics = range(2, priors.MOST_HARMONIC + 1)
    return [x for x in orbits if x is base or any(joins(x.frequency, n) for n in harmonics)]


def _strength(orbit: Orbit) -> tuple[bool, float]:
    """Rank the signals of which only one can be a planet. One that transits comes first."""
    return isinstance(orbit, Transit), orbit.semi_amplitude


def _family_flags(orbit: Orbit, detected: Sequence[Orbit], span: float) -> list[Flag]:
    """Name the family that a signal belongs to, and say whether it may be that family's planet.

    The strongest may be. But three harmonics of which the first is not the strongest are no orbit.
    """
    orbits = [*(x for x in detected if x is not orbit), orbit]
    for base in sorted(detected, key=lambda each: each.frequency):
        family = _family_of(base, orbits, span)
        if _family_of(base, detected, span) and any(x is orbit for x in family):
            periods = sorted((1 / x.frequency for x in family), reverse=True)
            listed = ", ".join(f"{period:.5g}" for period in periods)
            strongest = max(family, key=_strength)
            leads = strongest is orbit and (orbit is base or len(family) == 2)
            caution = Caution.LEADS_FAMILY if leads else Caution.IN_FAMILY
            return [caution.flag(periods=listed)]
    return []


def _clash(orbit: Orbit, other: Orbit, model: Velocities) -> Caution | None:
    """Say why a signal and another could hardly both be the planets that they seem."""
    if system.too_close(orbit, other):
        return Caution.TOO_CLOSE if _strength(orbit) < _strength(other) else Caution.CROSSES
    if system.cancel(orbit, other, model.fit):
        return Caution.CANCELS
    return Caution.CROSSES if system.cross(orbit, other) else None


def sibling_flags(orbit: Orbit, detected: Sequence[Orbit], model: Velocities) -> list[Flag]:
    """List the cautions that a signal gets from the ``detected`` ones, which it may be among."""
    span = model.fit.span
    is_detected = any(x is orbit for x in detected)
    # A period that was listed twice is one signal.
    others = [
        x
        for x in detected
        if not unresolved(x.frequency, orbit.frequency, span, priors.NEGLIGIBLE_CYCLES)
    ]
    flags = _family_flags(orbit, [*others, orbit] if is_detected else others, span)
    if flags or not is_detected:
        return flags
    clashes = ((_clash(orbit, other, model), other) for other in others)
    return [caution.flag(period=1 / other.frequency) for caution, other in clashes if caution]
