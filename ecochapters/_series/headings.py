"""Whether a column's heading says that it holds sites or species."""

import re
from typing import NamedTuple

from .layout import GROUP, spaced, worded

REMARK = re.compile(r"note|comment|remark|observer|recorder|weather|flag(?!el)|quality")
_COVARIATE = re.compile(
    r"traps|nets|(effort|night|hour|day|visit|round|trip|survey)s?|temp(erature)?"
    r"|rain(fall)?|precipitation|snow|wind|cloud"
)
# These may follow such a word, as in "snow depth", without naming something else.
_ASPECT = re.compile(
    r"depth|cover|speed|force|dir(ection)?|length|index|anomaly|scale|max|mean|avg|total"
    r"|sum|spring|summer|autumn|winter|annual|set|open|made|out|of|per|in|\w{2,}[^eh]ed|used"
    r"|beaufort|oktas?|eighths|deg(rees)?|celsius|pct|percent|min(ute)?s?|hrs?|inches"
    r"|[cfh]|[mck]?m|k?m?p[hs]|kmh|knots|no|number"
)
_RICHNESS = re.compile(r"species|spp?")
_LABEL = re.compile(
    r"species|spp?|spec|taxon|genus|binomial|aou|tsn|aphia|euring|spcd|svspp|site"
    r"|(sub)?plot|quadrat|station|locat(ion|ie)|locality|route|stratum|rep(licate)?"
    r"|sta|quad|swath|subdivision|sitio|parcel(a|le)|standort|fips|huc\d*"
    r"|[gw]mu"
)
# A wide table may head its counts with one of these.
_PLACE = re.compile(
    r"pond|lake|island|stream|river|reach|reef|wood|patch|region|state|countr?y|block"
    r"|watershed|transect|grid|(trap)?line|stop|colony|series|treatment|enclosure"
    r"|tank|cage|jar|flask|bottle|vial|m(icr|es)ocosm|chemostat|culture|clone|strain"
    r"|field|meadow|forest|beach|pool|nestbox"
)
_IF_CODED = re.compile(r"main|study|population|area|trap|point")
# These count only as a whole heading, above a few numbers that look like codes.
_APPARATUS = re.compile(
    r"(trapping )?grid|transect|trapline|stake|stop|stn|tank|cage|jar|flask|bottle|vial"
    r"|m(icr|es)ocosm|chemostat|camera|hive|lek|compartment|st ?no"
    r"|(sampling|survey|census|listening) (point|unit)|bcr( code)?"
)
_LOOSE = re.compile(r"pop(ulation)?|area|trap|point|web|stand|unit|zone|section")
_CODE = re.compile(r"id|code|key|name|index|cn")
_NUMBER = re.compile(r"no|nr|num|number|#")
_NAME_OF_SPECIES = re.compile(
    r"(common|english|vernacular|scientific|latin) ?name|^taxonomic order$"
)
# As in "state of pond", "voles per plot" or "no. species".
_MEASURE = re.compile(r"\B# |\b(of|at|on|in|per|total|mean|dominant|n|no|num|number) ")


class Heading(NamedTuple):
    place: bool = False  # it names a kind of place, or a species
    label: bool = False  # and would head no counts
    coded: bool = False  # it says that it holds names or codes
    richness: bool = False  # it could mean the number of species


def meaning(heading: str) -> Heading:
    name = worded(re.sub(r"(?<=\w)\s*[(\[].*", "", heading))
    if _NAME_OF_SPECIES.search(name):
        return Heading(place=True, label=True, coded=True)
    if REMARK.search(name) or _MEASURE.search(name):
        return Heading()
    words = [part for word in name.split() for part in _unglued(word)]
    nouns = [w for w in words if not (_CODE.fullmatch(w) or _NUMBER.fullmatch(w))]
    noun, coded = "".join(nouns[-1:]), any(map(_CODE.fullmatch, words))
    known = _LABEL.fullmatch(noun) or _PLACE.fullmatch(noun)
    if not (known or coded and _IF_CODED.fullmatch(noun)):
        return Heading(place=is_place(name))
    if _RICHNESS.fullmatch(noun) and not coded:
        return Heading(place=True, label=True, richness=True)
    coded |= len(nouns) < len(words)
    return Heading(place=True, label=coded or bool(_LABEL.fullmatch(noun)), coded=coded)


def is_place(name: str) -> bool:
    """Whether the words are those for a kind of place or group, and no more."""
    group = GROUP.fullmatch(name) and not name.endswith("id")
    return bool(group or _LABEL.fullmatch(name) or _PLACE.fullmatch(name))


def is_covariate(heading: str) -> bool:
    """Whether it is one for effort or weather, unlike "snow fence"."""
    return any(
        _COVARIATE.fullmatch(word) and all(map(_ASPECT.fullmatch, words[k + 1 :]))
        for words in (worded(heading).split(), worded(spaced(heading)).split())
        for k, word in enumerate(words)
    )


def holds_codes(name: str, beside_any_count: bool) -> bool:
    """Whether 1, 2, 3 under these words would be groups, and not counts or sizes."""
    return bool(
        _APPARATUS.fullmatch(name) or beside_any_count and _LOOSE.fullmatch(name)
    )


def _unglued(word: str) -> tuple[str, ...]:
    """The two parts of a word such as "lakeid"."""
    nouns, tags = f"{_LABEL.pattern}|{_PLACE.pattern}", _CODE.pattern
    glued = re.fullmatch(rf"(?P<noun>{nouns})(?P<tag>{tags}|{_NUMBER.pattern})", word)
    return glued.group("noun", "tag") if glued else (word,)
