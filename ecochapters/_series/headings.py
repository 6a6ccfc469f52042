"""Whether a column's heading says that it holds sites or species."""

import re
from typing import NamedTuple

from .layout import GROUP, worded

REMARK = re.compile(r"note|comment|remark|observer|recorder|weather|flag(?!el)|quality")
COVARIATE = re.compile(
    r"\b(traps|nets|(effort|night|hour|day|visit|round|trip|survey)s?|temp(erature)?"
    r"|rain(fall)?|precipitation|snow|wind|cloud)\b"
)
_RICHNESS = re.compile(r"species|spp?|taxa")
_LABEL = re.compile(
    r"species|spp?|spec|taxon|genus|binomial|aou|tsn|aphia|euring|spcd|svspp|site"
    r"|(sub)?plot|quadrat|station|locat(ion|ie)|locality|route|stratum|rep(licate)?"
    r"|sta|stn|quad|swath|subdivision|sitio|parcel(a|le)|standort|taxa"
)
# These may head remarks, such as "cleaned", but no counts.
_APPARATUS = re.compile(
    r"transect|grid|trapline|stake|stop|enclosure|tank|cage|jar|flask|bottle|vial"
    r"|m(icr|es)ocosm|chemostat|nestbox"
)
# A wide table may head its counts with one of these.
_PLACE = re.compile(
    r"pond|lake|island|stream|river|reach|reef|wood|patch|region|state|countr?y|block"
    r"|watershed|line|colony|series|treatment|culture|clone|strain|field|meadow|forest"
    rf"|beach|pool|{_APPARATUS.pattern}"
)
_IF_CODED = re.compile(r"main|study|population|area|trap|point|web|bcr|stand|unit|zone")
_CODE = re.compile(r"id|code|key|name|index|cn")
_NUMBER = re.compile(r"no|nr|num|number|#")
_PHRASE = re.compile(
    r"(common|english|vernacular|scientific|latin) ?name|taxon(omic)? order|^st ?n[or]$"
    r"|(sampl(e|ing)|survey|census|listening) (point|unit)$"
)
# As in "state of pond", "voles per plot" or "no. species".
_MEASURE = re.compile(r"\B# |\b(of|at|on|in|per|total|mean|dominant|n|no|num|number) ")


class Heading(NamedTuple):
    place: bool = False  # it names a kind of place, or a species
    label: bool = False  # and would head no counts
    coded: bool = False  # it says that it holds names or codes
    richness: bool = False  # it could mean the number of species
    apparatus: bool = False  # a jar or a grid, say
    if_numbered: bool = False  # it names groups if it holds 1, 2, 3…


def meaning(heading: str) -> Heading:
    name = worded(re.sub(r"(?<=\w)\s*[(\[].*", "", heading))
    if _PHRASE.search(name):
        return Heading(place=True, label=True, coded=True)
    if REMARK.search(name) or _MEASURE.search(name):
        return Heading()
    words = [part for word in name.split() for part in _unglued(word)]
    nouns = [w for w in words if not (_CODE.fullmatch(w) or _NUMBER.fullmatch(w))]
    noun, coded = "".join(nouns[-1:]), any(map(_CODE.fullmatch, words))
    known = _LABEL.fullmatch(noun) or _PLACE.fullmatch(noun)
    if not (known or coded and _IF_CODED.fullmatch(noun)):
        return Heading(is_place(name), if_numbered=bool(_IF_CODED.fullmatch(name)))
    if _RICHNESS.fullmatch(noun) and not coded:
        return Heading(place=True, label=True, richness=True)
    coded |= len(nouns) < len(words)
    label = coded or bool(_LABEL.fullmatch(noun))
    return Heading(True, label, coded, apparatus=bool(_APPARATUS.fullmatch(noun)))


def is_place(name: str) -> bool:
    """Whether the words are those for a kind of place or group, and no more."""
    group = GROUP.fullmatch(name) and not name.endswith("id")
    return bool(group or _LABEL.fullmatch(name) or _PLACE.fullmatch(name))


def _unglued(word: str) -> tuple[str, ...]:
    """The two parts of a word such as "lakeid"."""
    nouns, tags = f"{_LABEL.pattern}|{_PLACE.pattern}", _CODE.pattern
    glued = re.fullmatch(rf"(?P<noun>{nouns})(?P<tag>{tags}|{_NUMBER.pattern})", word)
    return glued.group("noun", "tag") if glued else (word,)
