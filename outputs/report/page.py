"""What a report page is made of. All of it but an `Embed` is plain text, which the template escapes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import Measure
from roadwatt.outputs.content import TextTable
from roadwatt.outputs.figures.theme import Drawing

Draw = Callable[[JobData], Drawing]


@dataclass(frozen=True)
class Headline:
    """A number to set large."""

    value: str
    what: str
    caveat: str = ""


@dataclass(frozen=True)
class Embed:
    """A part with scripts of its own. `html` goes into the page as it is, so it must escape users' text itself."""

    name: str
    html: str
    caption: str = ""
    replaces: str = ""
    """The figure that it stands in for on a screen. That one is still printed."""


@dataclass(frozen=True)
class PageSection:
    """In the order shown: paragraphs, embeds, those figures that apply, and tables. An empty one is left out."""

    title: str
    figures: Mapping[str, Draw] = field(default_factory=dict)
    """By the name of their file."""
    tables: Sequence[TextTable] = ()
    text: Sequence[str] = ()
    embeds: Sequence[Embed] = ()


@dataclass
class Page:
    """What follows the job's findings."""

    headlines: list[Headline] = field(default_factory=list)
    sections: list[PageSection] = field(default_factory=list)


def named(*figures: Draw) -> dict[str, Draw]:
    return {draw.__name__: draw for draw in figures}


def headline(measure: Measure, rows: pd.DataFrame, what: str = "") -> Headline:
    """The measure's mean, with what it leaves out."""
    mean = measure.of(rows).mean
    what = what or measure.title.lower()
    if measure.noun:
        value, _, noun = measure.say(mean).partition(" ")
        return Headline(value, noun)
    value, daily, _ = measure.say(mean).partition(" a day")
    return Headline(value, what + daily, caveat(rows, measure.column))
