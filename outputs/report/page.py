"""What a report page is made of. All of it but an `Embed` is plain text, which the template escapes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import TextTable
from roadwatt.outputs.figures.theme import Drawing

Draw = Callable[[JobData], Drawing]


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


def named(*figures: Draw) -> dict[str, Draw]:
    return {draw.__name__: draw for draw in figures}
