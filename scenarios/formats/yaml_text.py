"""YAML 1.2 and JSON as plain data, with the line of every key. Nothing in a file can construct an object."""

import math
import re
from collections.abc import Iterator
from typing import Any

import yaml
from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.text import shown
from roadwatt.scenarios.schema import limits

Key = tuple[str, ...]
"""The way to a value from the top of a scenario. List positions are text too."""

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_SPECIAL = {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}
_INTEGER = re.compile(r"[-+]?[0-9]{1,40}(_[0-9]{3}){0,9}")
_DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(_[0-9]{3})*(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}


class TypedInt(int):
    """Remembers its spelling, because 007 may be the name of a node."""

    text: str


class TypedFloat(float):
    text: str


def parse_yaml(text: str, name: str) -> tuple[Any, dict[Key, int]]:
    """The data, in which every mapping key is text as typed, and the line on which each value stands."""
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs.
    text = re.sub(r"(?m)^[ \xa0]+", lambda indent: " " * len(indent[0]), text.replace(":\xa0", ": "))
    text = re.sub(r"(?m)(?<![ \t])[ \t]+(?=#|$)", lambda gap: " " * len(gap[0]), text)
    try:
        # libyaml is twenty times as fast, but knows only YAML 1.1. What it cannot read is left to ruamel.
        builder = _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), yaml.events, name)
        data = builder.document()
    except (yaml.YAMLError, ValueError, OverflowError):
        builder = _Builder(iter(YAML(typ="safe", pure=True).parse(text)), events, name)
        data = _document(builder, text, name)
    if builder.problems:
        raise InputError(*builder.problems)
    return data, builder.lines


def _document(builder: "_Builder", text: str, name: str) -> Any:
    try:
        return builder.document()
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        raise InputError(*builder.problems, _syntax_problem(error, text, name)) from None


class _Builder:
    """Makes plain data of a parser's events. `kinds` is the module that has their classes."""

    def __init__(self, stream: Iterator[Any], kinds: Any, name: str) -> None:
        self._stream = stream
        self._kinds = kinds
        self._name = name
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self.lines: dict[Key, int] = {}
        self.problems: list[str] = []

    def document(self) -> Any:
        data = None
        for event in self._stream:
            if isinstance(event, self._kinds.NodeEvent):
                value = self._value(event, ())
                if data is not None and value is not None:
                    raise self._error(event, "a second document begins here. Remove the --- above it.")
                data = data if value is None else value
        return data

    def _value(self, event: Any, key: Key) -> Any:
        if len(key) > limits.YAML_DEPTH:
            raise self._error(event, f"this is nested more than {limits.YAML_DEPTH} levels deep.")
        self.lines.setdefault(key, event.start_mark.line + 1)
        if isinstance(event, self._kinds.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"no finished value above has the anchor &{event.anchor}.")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        if event.tag not in (None, "!", *_PLAIN_TAGS):
            raise self._error(event, f"the tag {shown(event.tag)} is not allowed: a scenario is plain data.")
        before = self._values
        self._count(event, 1 + len(getattr(event, "value", "")) // 50)
        if isinstance(event, self._kinds.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, self._kinds.SequenceStartEvent):
            value = [self._value(item, (*key, str(place))) for place, item in enumerate(self._until_end())]
        else:
            value = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._until_end():
            if not isinstance(event, self._kinds.ScalarEvent):
                raise self._error(event, "a key must be a plain name, not a list, a mapping or an alias.")
            name = _whole_characters(event.value)
            self._count(event, len(name) // 50)
            if name in own:
                first = self.lines[*key, name]
                self.problems += self._error(event, f"{shown(name)} is given twice, first on line {first}.").problems
            self.lines[*key, name] = event.start_mark.line + 1
            value = self._value(next(self._stream), (*key, name))
            if name != "<<" or event.style:
                own[name] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self._error(event, "<< merges mappings only.")
                merged = part | merged
        return merged | own

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._stream), self._kinds.CollectionEndEvent):
            yield event

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > limits.YAML_VALUES:
            raise self._error(event, f"with aliases written out there are over {limits.YAML_VALUES:,} values.")

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._name}, line {event.start_mark.line + 1}: {message}")


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or event.tag == "tag:yaml.org,2002:str":
        return _whole_characters(text)
    if text in (text.lower(), text.upper(), text.title()) and text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number: float
    if _INTEGER.fullmatch(text):
        number = int(text)
    elif _DECIMAL.fullmatch(text) or text.lower() in _SPECIAL:
        number = _SPECIAL.get(text.lower()) or float(text)
    else:
        return text
    if str(number) == text:
        return number
    typed = TypedInt(number) if isinstance(number, int) else TypedFloat(number)
    typed.text = text
    return typed


def _whole_characters(text: str) -> str:
    """JSON writes a character beyond U+FFFF as two escapes."""
    return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _syntax_problem(error: Exception, text: str, name: str) -> str:
    mark = getattr(error, "problem_mark", None)
    lines = text.split("\n")
    number = min(mark.line if mark else text.count("\n", 0, getattr(error, "position", 0)), len(lines) - 1)
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    context = getattr(error, "context", None) or ""
    opened = getattr(error, "context_mark", None)
    if "\t" in lines[number]:
        advice = "there is a tab here, which YAML does not allow. Use spaces."
    elif "double-quoted" in context and "\\" in lines[number]:
        advice = "a backslash in double quotes begins an escape. Write a Windows path with / or in single quotes."
    elif opened and ("flow" in context or "quoted" in context):
        advice = f"{problem}. Check the commas, brackets and quotes from line {opened.line + 1} on."
    else:
        advice = f"{problem}. Check the indentation, and that each key is followed by a colon and a space."
    return f"{name}, line {number + 1}: {advice}"
