"""The short names that people give CAISO's hubs and load points."""

import re

from crrlens.readers.sheets.sheet import plain_word

_HUB = re.compile(r"(?:caiso)?(?:th|hub)?(np15|sp15|zp26)(?:ez)?(?:gen)?(?:trading)?(?:hub|th)?(?:apnd)?")
_LOAD_POINT = re.compile(r"(?:d?lap)?(pga?e|sce|sdga?e|vea)(?:d?lap|load)?(?:apnd)?")
_UTILITIES = {"pge": "PGAE", "sdgae": "SDGE"}
_INTERTIES = dict.fromkeys(("paloverde", "palovrde"), "PALOVRDE_ASR-APND")
_AGGREGATE = re.compile(r"(TH|[DSC]LAP|POD)_.*(?<!-APND)|.*_ASR", re.IGNORECASE)


def full_name(name: str) -> str:
    """CAISO's name for a node that is written short, and any other name as it is.

    >>> [full_name(name) for name in ("SP-15", "PG&E DLAP", "SLAP_PGCC", "MALIN_5_N101")]
    ['TH_SP15_GEN-APND', 'DLAP_PGAE-APND', 'SLAP_PGCC-APND', 'MALIN_5_N101']
    """
    word = plain_word(name)
    if hub := _HUB.fullmatch(word):
        return f"TH_{hub[1].upper()}_GEN-APND"
    if utility := _LOAD_POINT.fullmatch(word):
        return f"DLAP_{_UTILITIES.get(utility[1], utility[1].upper())}-APND"
    return f"{name}-APND" if _AGGREGATE.fullmatch(name) else _INTERTIES.get(word, name)
