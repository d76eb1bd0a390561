"""The short names that people give CAISO's hubs and load points."""

import re
from collections import Counter
from collections.abc import Iterable

from crrlens.readers.sheets.sheet import plain_word

_HUB = re.compile(r"(?:caiso)?(?:th|hub)?(np15|sp15|zp26)(?:ez)?(?:gen)?(?:trading)?(?:hub|th)?(?:apnd)?")
_LOAD_POINT = re.compile(r"(?:d?lap)?(pga?e|sce|sdga?e|vea)(?:(?:default)?d?lap|load(?:zone)?)?(?:apnd)?")
_UTILITIES = {"pge": "PGAE", "sdgae": "SDGE"}
_INTERTIES = dict.fromkeys(("paloverde", "palovrde"), "PALOVRDE_ASR-APND")
_STEM = re.compile(r"(?:(?:[DSC]LAP|POD)_)?(.+?)(?:_ASR)?-APND", re.IGNORECASE)
_AGGREGATE = re.compile(r"(TH|[DSC]LAP|POD)_.*(?<!-APND)|.*_ASR", re.IGNORECASE)


def bare_names(names: Iterable[str]) -> dict[str, str]:
    """Sub-LAPs and other aggregates under their names without prefix and suffix, where only one has that."""
    stems = [(found[1].casefold(), name) for name in names if (found := _STEM.fullmatch(name))]
    counts = Counter(stem for stem, _ in stems)
    return {stem: name for stem, name in stems if counts[stem] == 1}


def full_name(name: str) -> str:
    """CAISO's name for a node that is written short, and any other name as it is.

    Examples:
        >>> [full_name(name) for name in ("SP-15", "PG&E DLAP", "SLAP_PGCC", "MALIN_5_N101")]
        ['TH_SP15_GEN-APND', 'DLAP_PGAE-APND', 'SLAP_PGCC-APND', 'MALIN_5_N101']
    """
    word = plain_word(name).replace("southofpath", "sp").replace("northofpath", "np")
    if hub := _HUB.fullmatch(word):
        return f"TH_{hub[1].upper()}_GEN-APND"
    if utility := _LOAD_POINT.fullmatch(word):
        return f"DLAP_{_UTILITIES.get(utility[1], utility[1].upper())}-APND"
    return f"{name}-APND" if _AGGREGATE.fullmatch(name) else _INTERTIES.get(word, name)
