"""What must be said beside a figure for it not to mislead, in sentences and in tables."""

from collections.abc import Sequence
from itertools import zip_longest

import pandas as pd

from roadwatt.outputs.analysis.catalogue import MEASURES
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.words import listed, sentences, wait_words


def qualifiers(rows: pd.DataFrame, *columns: str) -> list[str]:
    """The measures that qualify any of these columns and have something to say of these rows."""
    return [
        name
        for name, measure in MEASURES.items()
        if (own := measure.caveat)
        and name in rows
        and not set(columns).isdisjoint(own.qualifies)
        and abs(rows[name].mean() - own.usual) > own.slack
        and not occurs(rows, own.unless)
    ]


def caveat(rows: pd.DataFrame, *columns: str, subject: str = "This") -> str:
    """Such as "This leaves out 3 unserved trips with no station in reach."; empty if there is nothing to say."""
    by_verb: dict[str, list[str]] = {}
    for name in qualifiers(rows, *columns):
        measure = MEASURES[name]
        assert measure.caveat
        mean = rows[name].mean()
        stops = rows["sessions"].mean() if "sessions" in rows else 0
        a_stop = f" ({wait_words(mean / stops)} a stop)" if stops > 1 else ""
        phrase = measure.caveat.phrase.format(measure.say(mean), a_stop=a_stop)
        by_verb.setdefault(measure.caveat.verb, []).append(phrase)
    subjects = [subject, *["It"] * len(by_verb)]
    return sentences(
        *(f"{who} {verb} {listed(phrases)}." for who, (verb, phrases) in zip(subjects, by_verb.items(), strict=False))
    )


def with_qualifiers(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """The columns of a table, with each qualifier right after the first run of those that it qualifies."""
    placed: list[str] = []
    for column, following in zip_longest(columns, columns[1:], fillvalue=""):
        later = qualifiers(rows, following)
        placed += [column, *(name for name in qualifiers(rows, column) if name not in later)]
    return list(dict.fromkeys(placed))


def listed_measures(rows: pd.DataFrame, besides: Sequence[str] = ()) -> list[str]:
    """Those that have no wording of their own and are not 0 throughout."""
    return [
        name for name, own in MEASURES.items() if own.shown == "listed" and name not in besides and occurs(rows, name)
    ]
