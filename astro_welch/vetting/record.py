"""The facts of one run of `vet`, as typed fields, and their place in a table's header.

The report, its figures and its paragraphs read the fields. The header is written from them when a
table is made for the user, and is read again only where a table comes without its report.
"""

# ruff: noqa: RUF009 (the two helpers below return fields)
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from astropy import units as u

from ..io import header
from ..io.roles import AUTO
from ..spectra.layout import Taper
from ..spectra.saved_arguments import saved_taper, taper_entries


def _plain(key: str, default: Any = None) -> Any:
    """Declare a field that the header holds as it is, under ``key``."""
    return field(default=default, metadata={"key": key, "json": False})


def _json(key: str, default: Any = None) -> Any:
    """Declare a field that the header holds as JSON, under ``key``, unless it has its default."""
    return field(default=default, metadata={"key": key, "json": True})


@dataclass(frozen=True)
class Record:
    """The settings and headline results of a report, in the order of its header.

    Periods are in days, dates are Julian, and masses are in Suns. A field that is None is left out
    of the header.
    """

    name: str | None = _json("STAR")

    # The columns and rows, with every automatic choice made explicit.
    rv: str | None = _json("RV")
    errors: Mapping[str, str | None] | None = _json("ERRORS")
    groups: Any = _json("GROUPS")
    splits: Mapping[str, Any] | None = _json("SPLITS")
    chosen_star: str | None = _json("CHOSEN")
    star_column: str | None = _json("STARCOL", AUTO)
    start: float | None = _json("START")
    end: float | None = _json("STOP")
    dropped_rows: Sequence[int] | None = _json("DROPROWS")
    keep_markers: bool | None = _plain("MARKERS")
    keep_flagged: bool | None = _plain("FLAGGED")
    binned: bool | None = _plain("NIGHTLY")
    bin_span: float | None = _json("BINSPAN")  # None if the bins are whole nights
    indicators: Sequence[str] | None = _json("INDICATS")
    extra_series: Sequence[str] | None = _json("EXTRA")
    time_column: str | None = _json("TIMECOL")

    # The periods, and the settings of the tests.
    periods: Sequence[float] | None = _json("PERIODS")  # of the candidates that do not transit
    transits: Sequence[tuple[float, float]] | None = _json("TRANSITS")
    stellar_mass: float | None = _json("MSTAR")
    stellar_mass_error: float | None = _json("MSTARERR")
    searched: bool = _plain("SEARCHED", False)
    minimum_period: float | None = _json("MINPER")
    maximum_period: float | None = _json("MAXPER")
    given_rotation: float | None = _json("ROTATION")
    found_rotation: float | None = _json("ROTFOUND")
    rotation_source: str | None = _json("ROTFROM")  # None if it is the indicators
    known_planets: Sequence[float] | None = _json("PLANETS")
    high_pass: bool | None = _plain("HIGHPASS")
    reject_outliers: bool | None = _plain("REJECT")
    n_simulations: int = _plain("NSIMS", 1)
    seed: int | None = _plain("SEED")
    threshold: float = _plain("ALPHA", float("nan"))
    taper: Taper | None = _plain("TAPER")
    segments: Any = _json("SEGMENTS")
    overlap: float | None = _plain("OVERLAP")
    detrend: str | None = _plain("DETREND")
    noise: str | None = _plain("NOISE")
    n_rows: int | None = _plain("NROWS")

    # The results.
    side_lobes: Sequence[Sequence[float]] | None = _json("SIDELOBE")
    outliers: Mapping[str, Sequence[float]] | None = _json("OUTLIERS")  # dates, by column
    companion_periods: Sequence[float] | None = _json("ORBITS")
    notes: Sequence[str] | None = _json("NOTES")
    choices: Sequence[str] | None = _json("CHOICES")
    inferred_unit: str | None = _plain("RVUNIT")

    # Only the table of instruments has the first two, and only that of detection limits the last.
    epoch: float | None = _json("EPOCH")
    trend: Sequence[float] | None = _json("TREND")
    completeness: float = _plain("COMPLETE")

    def as_header(self) -> dict[str, Any]:
        """Write the ``meta`` of a report's table."""
        entries: dict[str, Any] = {}
        for each in fields(self):
            value = getattr(self, each.name)
            if each.name == "taper" and value is not None:
                entries |= taper_entries(value)
            elif not each.metadata["json"]:
                entries[each.metadata["key"]] = value
            elif value != each.default:
                entries[each.metadata["key"]] = header.encode(value)
        return header.new_header("vet", entries)

    @classmethod
    def of_header(cls, meta: Mapping[str, Any]) -> "Record":
        """Read whichever fields a table's ``meta`` holds."""
        values = {}
        for each in fields(cls):
            if each.metadata["key"] in meta:
                value = meta[each.metadata["key"]]
                is_json = each.metadata["json"] and isinstance(value, str)
                values[each.name] = json.loads(value) if is_json else value
        if "taper" in values:
            values["taper"] = saved_taper(meta)
        return cls(**values)

    def shown_unit(self, velocities: Any) -> Any:
        """Give the unit to show for a column of velocities: the one inferred, or else its own."""
        return u.Unit(self.inferred_unit) if self.inferred_unit else velocities.unit
