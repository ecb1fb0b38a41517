"""The HTML templates, which escape all text."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from roadwatt.outputs.words import printable

_CODE = re.compile(r"`([^`<]{1,80})`")
_INTERVAL = re.compile(r"\(-?[\d.,]+ to -?[\d.,]+\)")


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("roadwatt.outputs.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["prose"] = _prose
    environment.filters["sentences"] = _sentences
    return environment


def _prose(text: str) -> Markup:
    """Escaped, with intervals marked so that the page can set them lighter than their means."""
    return Markup(_INTERVAL.sub(r'<span class="interval">\g<0></span>', str(escape(printable(text)))))


def _sentences(text: str) -> Markup:
    """As `_prose`, and the keys and commands that our own sentences quote are set as code."""
    return Markup(_CODE.sub(r"<code>\1</code>", str(_prose(text))))
