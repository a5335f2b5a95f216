"""What pipelines and archives call their columns, and when spectrographs were rebuilt.

To teach the package a name, add a row. ``names`` is a regular expression that must match the whole
of a column's name, in lower case and with all but letters and digits taken out: "CCF FWHM" is
``ccffwhm``. The first row that matches decides, so put a special case above a general one.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# The roles that a column may have.
TIME = "time"
VELOCITY = "velocity"
ERRORS = "errors"
INDICATOR = "indicator"
INSTRUMENT = "instrument"
STAR = "star"
PHOTOMETRY = "photometry"
OTHER = "other"
#: What divides an instrument's rows further, such as its mode.
PART = "part"
#: The kind of a flux from which slow variations were taken out.
FLATTENED = "flattened"
#: The kind of the observatory's velocity about the barycentre.
BARYCENTRIC = "barycentric"


class Known(NamedTuple):
    """One kind of column."""

    role: str
    names: str
    meaning: str  # shown to the user, as the reason
    rank: int = 0  # where several columns could have the role, the highest is taken
    kind: str = ""  # an indicator's usual name, or the names of the column whose errors these are
    beside: str = ""  # the row holds only if some other column's name matches this


_RV = "(d?rv|rvel|vrad)"
_CCF = "(hierarch)?(eso)?(qc|drs)?(spectro)?(analysis)?(ccf)?"
#: These may also hold the correction alone, which only the values can show.
CORRECTED = f"{_CCF}{_RV}(nzp|corr?)"
#: Columns that are true, or 1, for a row that passed its quality checks.
PASSED = "(drs|spectro|pipeline)?qc(flag|pass(ed)?|ok)?|qualitycheck|(is)?(good|valid)"
VERSION = r".*version(id)?|drs(id|ver)?|pipeline|reduction"
_FLUX = "(flux|mag|lc)"
_END = r"(drs|mod|ccf|k?ms|mps|t|d|index|ind|idx|value|val)?"

# fmt: off
COLUMNS = (
    # HARPS RVBank
    Known(VELOCITY, "d?rvmlcnzp", "RVBank: SERVAL's RV, corrected for nightly zero points", 90),
    Known(VELOCITY, "d?rvdrsnzp", "RVBank: the DRS's RV, corrected for nightly zero points", 80),
    Known(VELOCITY, "d?rvmlc", "RVBank: SERVAL's RV, uncorrected", 45),
    Known(VELOCITY, "d?rv(drs|mlcj)", "RVBank: an uncorrected RV", 40),
    Known(OTHER, "mlcrx", "RVBank: a copy of the chromatic index", beside="crx"),
    Known(OTHER, "d?nzp.*|sa|sadrift|rvguess|tmmean", "a correction or a guess"),
    # SERVAL and CARMENES
    Known(VELOCITY, "avc", "CARMENES: the RV, corrected for drift and nightly zero points", 90),
    Known(VELOCITY, "rvc", "SERVAL: the RV, corrected for drift", 70),
    Known(VELOCITY, "mlrvc?", "SERVAL: the RV of greatest likelihood", 45),
    Known(OTHER, "crxoff|lv", "SERVAL: a term of the chromatic fit", beside="crx"),
    Known(INDICATOR, "crx|chromaticindex|vradchromaticslope", "the chromatic index", kind="crx"),
    Known(INDICATOR, "dlw", "SERVAL: the differential line width", kind="dlw"),
    # LBL
    Known(INDICATOR, r"d[23]v|dw|dtemp\d*", "LBL: a change of the lines' shape or temperature"),
    Known(OTHER, r"vrad(\d+nm|[ugrizyjhk]|achromatic)\w*", "LBL: one band's RV", beside="vrad"),
    Known(TIME, "rjd", "LBL: the time", 3, beside="d2v"),
    # EXPRES
    Known(VELOCITY, "cbcrv", "EXPRES: the chunk-by-chunk RV", 70),
    Known(INDICATOR, "bigaussian|skewnormal", "EXPRES: the lines' asymmetry"),
    Known(INSTRUMENT, "epoch", "EXPRES: the instrument's epoch", 5, beside="cbcrv"),
    # NEID
    Known(TIME, "ccfjdmod", "NEID: the time", 3),
    Known(VELOCITY, "ccfrvmod", "NEID: the RV of all orders", 70),
    Known(ERRORS, "dvrmsmod", "NEID: the RV's error", kind="ccfrvmod"),
    Known(ERRORS, "dvrms|ccferv", "NEID and KPF: the RV's error", kind="ccfrv(sum|mod)?"),
    Known(INDICATOR, r"i?ha[01]6\d?|nainir|cai\d|padelta|mn539", "NEID: a line's index"),
    # HIRES and the California surveys
    Known(VELOCITY, "crv", "HIRES: the RV, corrected for nightly zero points", 70),
    Known(VELOCITY, "mnvel", "California surveys: the RV", 50),
    Known(ERRORS, "errvel", "California surveys: the RV's error", kind="mnvel"),
    Known(OTHER, "cv|mdchi", "California surveys: a correction, or the fit's quality"),
    # Light curves, whose brightness counts only in a table of its own
    Known(PHOTOMETRY, rf"(kspsap|det|sysrm){_FLUX}(sml|lag)?|(detrend|flat|whiten)\w*{_FLUX}"
          rf"|\w*{_FLUX}(det|(detrend|flat|whiten)(e?n?ed)?)|flat(tened)?|detrended",
          "a flattened flux", kind=FLATTENED),
    Known(PHOTOMETRY, "(pdcsap|pdc|corr?)flux|fcor", "a corrected flux", 3),
    Known(PHOTOMETRY, "(rel|norm)?flux(mjy)?|(rel|d|diff|delta)?[ubvrigz]?mag(nitude)?|rel[ubvr]"
          "|magpsf", "a brightness", 2),
    Known(PHOTOMETRY, "(sap|raw)flux|fraw", "an uncorrected flux", 1),
    Known(PART, "sector|quarter|campaign|(filter|band|passband)(code|id|name)?|fid|cam(era)?(id)?"
          "|oid", "the light curve's part", beside=".*(flux|mag).*"),
    Known(PART, "obj(ect)?id", "ZTF: the star in one field", beside="filter(code|id)|catflags"),
    # The DRS of HARPS, ESPRESSO and SOPHIE; DACE; and names that many use
    Known(VELOCITY, "bary(centric)?rv|vhelio", "its name is the RV's", 20),
    Known(OTHER, r".*berv.*|ssb.*|bary\w*(corr?|vel|rv)\w*|bc(orr?|vel)|vbary",
          "a barycentric correction", kind=BARYCENTRIC),
    Known(OTHER, r".*(correction|secacc|secular).*|(delta|corr?)rv", "a correction",
          beside=f"{_CCF}{_RV}c?"),
    Known(OTHER, r".*drift(?!cor).*|(cal)?therror", "the instrument's drift"),
    Known(ERRORS, f"{_CCF}(photon)?noise|1sigma", "the RV's photon noise", kind=f"{_CCF}{_RV}c?"),
    Known(OTHER, r"(rv)?(res|resid\w*|oc|omc|model|fit)|phase", "part of a fit"),
    Known(OTHER, r"(spectroflux)?snr?(\d+|drs|ca.*|ref)?|signaltonoise|.*(cts|counts?)"
          r"|t?exp(osure)?(time)?|.*airmass|seeing|weight|moon.*|ra|dec|age|prot.*"
          r"|.*(bkg|centr\d|poscorr\d).*",
          "a record of the observing"),
    Known(OTHER, r"(col|unnamed)\d+|n|no|num|seq|recno|row|index|obid|ob|run|night",
          "a serial number"),
    Known(PART, "(ins(tr?|trument)?|obs)?mode", "the instrument's mode"),
    Known(PART, VERSION, "the reduction's version"),
    Known(OTHER, "season|year|semester|(note|comment|remark)s?", "a record of the observing"),
    Known(OTHER, "mask|prog.*|obhab|tharfp|dprtype|.*file.*|pub.*", "a record of the observing"),
    Known(VELOCITY, f"{CORRECTED}|{_RV}corrected", "its name says that it is corrected", 60),
    Known(VELOCITY, f"{_RV}(terra|serval|lbl)|(terra|serval|lbl)rv", "a template's RV", 55),
    Known(VELOCITY, f"({_RV}|vr|radvel|radialvelocity|vel|velocity)(k?ms|mps|kps)?",
          "its name is the RV's", 50),
    Known(VELOCITY, f"{_CCF}rvc", "the RV from the CCF, corrected for drift", 35),
    Known(VELOCITY, f"{_CCF}rv(sum)?", "the RV from the CCF", 30),
    Known(INDICATOR, f"{_CCF}fwhm{_END}", "the CCF's width", kind="fwhm"),
    Known(INDICATOR, f"{_CCF}(bis(ector)?(s?pan)?|v?span|bv?s){_END}",
          "the CCF's asymmetry", kind="bis"),
    Known(INDICATOR, f"{_CCF}con(s?trast)?{_END}", "the CCF's depth", kind="contrast"),
    Known(INDICATOR, f"{_CCF}(log)?r?p?rhkp?{_END}", "Ca II H and K, as R'HK", kind="rhk"),
    Known(INDICATOR, f"{_CCF}s(mw|hk)?{_END}", "Ca II H and K, as the S index", kind="sindex"),
    Known(INDICATOR, f"{_CCF}(i|ew|p?ew)?h(a|alpha)?(ew|emission)?{_END}",
          "H-alpha", kind="halpha"),
    Known(INDICATOR, rf"{_CCF}(i|ew)?(ca(i*hk|ii|i)?|cairt\w?|nai?d?|hei?(d3)?)\d?{_END}",
          "a line's index"),
    Known(INDICATOR, r"irt(ind)?\d|nad\dv|he10830|pa(b|beta)", "a line's index"),
    Known(OTHER, r".+(rneg|fracneg|negfrac|npix(els)?|nlines|nobs|snr|chi(2|sq)|weights?"
          "|bandwidth|wavelength)", "it describes a measurement, and is not one"),
    Known(VELOCITY, "(d?rv|vrad).*|.*(corrected|ccf|template)rv.*",
          "its name is like the RV's", 10),
    Known(INDICATOR, r".*(halpha|hbeta|rhk|fwhm|bisec|contrast|vspan|cahk|caii|smw|shk|asym).*"
          r"|.*(activity|indicator).*|bis.*|.*bis|sind.?|tio\d*", "its name is an indicator's"),
    Known(VELOCITY, "(radialvel|vel).*|.*rv", "its name is like the RV's", 10),
    Known(INSTRUMENT, "ins(tr?|trument[oi]?)?(name|id)?|e?spe[ck]?t+rogra(ph|f)[eo]?",
          "its name is an instrument's", 9),
    Known(INSTRUMENT, "tel(es[ck]op(e|io)?)?(id|name)?|facility|observato(ry|ire|rio)",
          "its name is an instrument's", 7),
    Known(INSTRUMENT, "obs|source|ccd|detector|site|(data|off)?set|spect?|ref(erence)?",
          "its name could be an instrument's", 3),
    Known(STAR, "(star|target|obj(ect)?|host|system)((id)?catname|name|id)?|mainid|karmn|simbad"
          "|designation", "its name is a star's", 9),
    Known(STAR, "name|(cps|hd|hip|gj|gl|[tke]p?ic|[tk]oi)(id|number)?|id(entifier)?",
          "its name could be a star's", 3),
)
# fmt: on

#: Spectrographs, as their names appear in a label, a file's name or its comments.
SPECTROGRAPHS = {
    "HARPS-N": r"harps[\W_]*n(orth)?|harpn",
    "HARPS": r"harps(?![\W_]*n(orth)?(?![a-z]))(pre|post)?|rvbank",
    "HIRES": r"hires(pre|post)?",
    "KPF": r"kpf|keck[\W_]*planet[\W_]*finder",
    "MAROON-X": r"maroon[\W_]*x(red|blue)?",
    **{name: name for name in ("AAT", "APF", "CARMENES", "CORALIE", "ELODIE", "ESPRESSO")},
    **{name: name for name in ("EXPRES", "FEROS", "HPF", "Lick", "NEID", "NIRPS", "NIRSPEC")},
    **{name: name for name in ("PFS", "SOPHIE", "SPIRou", "UCLES", "UVES")},
}
#: The spectrograph that a telescope's name stands for, where no spectrograph is named.
TELESCOPES = {"HIRES": "keck"}


class Upgrade(NamedTuple):
    """A change that moved a spectrograph's zero point."""

    spectrograph: str
    date: float  # Julian
    change: str
    source: str


_ARVI = "the arvi package, version 0.6.7"
_STANDARD = "the EPRV data standard, EPRV-RCN/RVData"
_NEID = f"neid_inst_eras.csv in {_STANDARD}"
_MAROON_X = f"MX_inst_era.csv in {_STANDARD}"
_EXPRES = f"expres_epochs.csv in {_STANDARD}"
_KPF = "kpfera_definitions.csv in the KPF pipeline"
# fmt: off
_MAROON_X_RUNS = (
    2459093.5, 2459180.5, 2459262.5, 2459319.5, 2459354.5, 2459436.5, 2459513.5, 2459661.5,
    2459722.5, 2459767.5, 2460115.5, 2460226.5, 2460268.5, 2460282.5, 2460362.5,
)
# fmt: on
UPGRADES = (
    Upgrade("HIRES", 2453236.0, "a new detector, August 2004", "Butler et al. 2017, AJ 153, 208"),
    Upgrade("HARPS", 2457170.0, "new fibres, May 2015", "Lo Curto et al. 2015, Messenger 162, 9"),
    # The standard gives both 24 and 28 June. By either, rows from the 28th on are of the new link.
    Upgrade("ESPRESSO", 2458662.5, "a new fibre link, June 2019", _STANDARD),
    Upgrade("CORALIE", 2454220.0, "a new fibre link and cross-disperser, April 2007", _ARVI),
    Upgrade("CORALIE", 2456976.0, "octagonal fibres, November 2014", _ARVI),
    Upgrade("CORALIE", 2460598.0, "a new calibration lamp, October 2024", _ARVI),
    # This date is approximate, and was not checked against the instrument's logs.
    Upgrade("SOPHIE", 2455730.0, "new fibres, June 2011", "Bouchy et al. 2013, A&A 549, A49"),
    Upgrade("NEID", 2458817.5, "a new era", _NEID),
    Upgrade("NEID", 2458906.5, "a new era", _NEID),
    Upgrade("NEID", 2459148.5, "a new era", _NEID),
    Upgrade("NEID", 2459870.5, "the restart after the Contreras fire, 2022", _NEID),
    Upgrade("NEID", 2460546.5, "a new era", _NEID),
    Upgrade("NEID", 2461019.083, "a new era", _NEID),
    Upgrade("EXPRES", 2458285.5, "a major era, 16 June 2018", _EXPRES),
    Upgrade("EXPRES", 2458315.5, "a major era, 16 July 2018", _EXPRES),
    Upgrade("EXPRES", 2458519.5, "a major era, 5 February 2019", _EXPRES),
    Upgrade("EXPRES", 2458705.5, "a major era, 10 August 2019", _EXPRES),
    Upgrade("KPF", 2460343.5, "a service mission, 3 February 2024", _KPF),
    Upgrade("KPF", 2460364.0, "a new era, 23 February 2024", _KPF),
    Upgrade("KPF", 2460616.0, "a service mission, 1 November 2024", _KPF),
    Upgrade("KPF", 2460788.515, "a service mission, 23 April 2025", _KPF),
    Upgrade("KPF", 2460917.354, "a service mission, 29 August 2025", _KPF),
    Upgrade("KPF", 2460978.5, "a warm-up, 30 October 2025", _KPF),
    *(Upgrade("MAROON-X", date, "a new observing run", _MAROON_X) for date in _MAROON_X_RUNS),
    Upgrade("MAROON-X", 2460768.5, "the chief of its later changes", _MAROON_X),
)
#: A column that only the HARPS RVBank has.
RVBANK = "d?rvmlcnzp"
#: A column that only one spectrograph's archive has.
SIGNATURES = {RVBANK: "HARPS"}
#: The codes of the California surveys.
CODES = {"k": "HIRES", "j": "HIRES"}


GREEK = str.maketrans({"\u03b1": "alpha", "\u03b2": "beta", "\u03c3": "sig_"})
#: The names of stars in the usual catalogues.
STAR_NAME = re.compile(
    r"(?P<star>(hd|hip|hr|gj|gl|lhs|bd|toi|tic|koi|kic|epic|k2|kepler|wasp|hat-?p|corot|ross|wolf)"
    r"[\W_]*\d+([ .+-]\d+)*( ?[abc](?![a-z]))?).*",
    re.IGNORECASE,
)


@lru_cache(8192)
def key(name: str) -> str:
    """Reduce a column's name to the form that `COLUMNS` matches: lower-case letters and digits."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFD", name.lower().translate(GREEK)))


@lru_cache(8192)
def _matching_rows(name: str) -> list[Known]:
    """Return every row of `COLUMNS` that matches a column's name."""
    return [row for row in COLUMNS if re.fullmatch(row.names, key(name))]


def look_up(name: str, others: tuple[str, ...] | list[str] = ()) -> Known | None:
    """Return the row that decides a column's role, given the ``others`` in its table."""
    for row in _matching_rows(name):
        if not row.beside or any(re.fullmatch(row.beside, key(other)) for other in others):
            return row
    return None


def spectrographs(text: str) -> list[str]:
    """Return the spectrographs that a text names."""

    def among(patterns: dict[str, str]) -> list[str]:
        """Return the names whose patterns stand in the text as words."""
        word = "(?<![a-z])({})(?![a-z])"
        return [name for name, x in patterns.items() if re.search(word.format(x), text, re.I)]

    named = among(SPECTROGRAPHS)
    # Beside another observatory's spectrograph, "Keck" still stands for a second instrument.
    return named if {"HIRES", "KPF", "NIRSPEC"} & set(named) else named + among(TELESCOPES)
