"""What the words for a site's status and access mean."""

import re
from functools import lru_cache
from typing import NamedTuple

from roadwatt.scenarios.formats.tables.numbers import MISSING
from roadwatt.scenarios.formats.text import shown
from roadwatt.scenarios.formats.units import words_of

# The words of each pair are tried in this order, since `not in service` holds `in service`.
_CLOSED = re.compile(
    r"plan|construction|closed|removed|decommis|coming|proposed|permit|inactive|unavailable|off ?line|inoperat|broken"
    r"|\bfault|mainten|disabled|deactivat|retired|deleted|delisted|suspended|\b(not|non|no longer|nicht) |out ?of"
    r"|\bhors |ferme|indisponible|en panne|en projet|ausser betrieb|wartung|im bau|defekt|geschlossen|stillgelegt"
    r"|fuera de|cerrad|fuori servizio|chius|buiten (gebruik|dienst)|^(no|false)$"
)
_OPEN = re.compile(
    r"^(fully |partly |partially )?(open|operational|operative|operating|available|active|online|live|existing|working"
    r"|in (service|operation|use)|occupied|charging|ok|yes|true|en service|ouverte?|disponible|in betrieb|verfugbar"
    r"|aktiv|en servicio|operativ[oa]|attiv[oa]|in gebruik|in bedrijf)( 24 7)?$"
)
_RESTRICTED = re.compile(
    r"priv(at|e|ad)|\brestricted|reserve|fleet|staff|employee|customer|guest|resident|tenant|taxi|kunden|besucher"
    r"|\b(not|non|no|nicht) (public|offentlich)|^(no|false|0)$"
)
_PUBLIC = re.compile(r"publi[cq]|offentlich|libre|keine beschrankung|^(yes|true|1|open|all|unrestricted|permissive)$")


class Meaning(NamedTuple):
    holds: bool
    doubts: tuple[str, ...] = ()
    """As in `ListedSite`."""


def is_open(status: str) -> Meaning:
    return _meaning("status", status, _CLOSED, _OPEN)


def is_public(access: str) -> Meaning:
    return _meaning("access", access, _RESTRICTED, _PUBLIC)


def not_understood(what: str, value: str) -> str:
    return f"whose {what} {shown(value)} is not understood"


@lru_cache(maxsize=1024)
def _meaning(what: str, text: str, no: re.Pattern[str], yes: re.Pattern[str]) -> Meaning:
    """A word that is not understood counts for yes, with a doubt."""
    words = words_of(text)
    if no.search(words):
        return Meaning(False)
    return Meaning(True, () if text.lower() in MISSING or yes.search(words) else (not_understood(what, text),))
