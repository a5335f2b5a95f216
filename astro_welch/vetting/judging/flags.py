"""The cautions that may go with a candidate, and their words."""

from dataclasses import dataclass
from enum import Enum


class Caution(Enum):
    """Each kind of caution. Its value is its text, with a place for any particulars."""

    # Of the conclusion
    OUT_OF_PHASE = "its ephemeris is out of phase with the RVs"
    AT_ROTATION = "no indicator can tell it from the rotation"
    UNFIXED = "the RVs do not fix its K"
    WANDERS = "its phase wanders"
    STEP = "a step in the zero point fits as well, at {date}"
    # Of the system
    IN_FAMILY = "one of the harmonics of a single signal, at {periods} d"
    LEADS_FAMILY = "the strongest of the harmonics of a single signal, at {periods} d"
    TOO_CLOSE = "too close to the stronger signal at {period:.6g} d to be another planet"
    CROSSES = "its orbit would cross or graze that of the signal at {period:.6g} d"
    CANCELS = "it nearly cancels the signal at {period:.6g} d, so both K may be far too large"
    FAR_BEYOND_THE_RANGE = "K is several times the range of the RVs"
    # Of the instruments
    UNEQUAL = "its K differs between instruments, being {sigma:.1f} sigma {way} in {name}"
    BARYCENTRIC = "it follows the barycentric velocity in column {name!r}"
    # Of the activity
    SHARED = "an indicator varies near this period too"
    SHARPENED = "it grows clearer once activity is allowed for"
    COHERENT_HARMONIC = "coherent at half the period"
    BROADBAND = "as coherent at {share:.0%} of all frequencies"
    # Of the orbit
    REFINED = "period refined to {period:.6g} d"
    PEAK_UNSEEN = "its peak was not observed, so K may be far larger"
    PERIASTRON_UNSEEN = "its periastron was hardly observed, so K and e may be further out"
    BEYOND_THE_RANGE = "K is over half the range of the RVs"
    HARDLY_CLOSED = "the orbit has hardly closed, so its period and K may be far larger"
    ALIAS = "or its {kind} at {period:.6g} d (odds {odds:g}:1 for {favoured})"
    BETTER_ALIAS = "its {kind} at {period:.6g} d fits far better"
    # Of what lies near its period
    NEAR = "near {what}"
    NEAR_CANDIDATE = "near candidate {period:.5g} d"
    BESIDE_SIGNAL = "beside another signal, at {period:.6g} d"
    HARMONIC_OF_CANDIDATE = "harmonic of candidate {period:.5g} d"
    HARMONIC_OF_PLANET = "harmonic of a known planet"
    FEW_CYCLES = "only {cycles}"

    def flag(self, **particulars: object) -> "Flag":
        """Make a flag of this caution, with its particulars filled in."""
        return Flag(self, self.value.format(**particulars))


@dataclass(frozen=True)
class Flag:
    """A caution about one candidate."""

    kind: Caution
    text: str


#: A steady signal with one of these cautions is no planet of its own.
NO_PLANET = {
    Caution.IN_FAMILY,
    Caution.TOO_CLOSE,
    Caution.FAR_BEYOND_THE_RANGE,
    Caution.BARYCENTRIC,
}
#: These cast doubt on a planet candidate's being a planet at all, and not only on its elements.
SERIOUS = {
    Caution.SHARED,
    Caution.STEP,
    Caution.LEADS_FAMILY,
    Caution.CROSSES,
    Caution.CANCELS,
    Caution.UNEQUAL,
}


def is_serious(flags: str) -> bool:
    """Say whether the text of a candidate's flags has one that is `SERIOUS`."""
    return any(caution.value.partition("{")[0] in flags for caution in SERIOUS)
