"""The TNTP files of Transportation Networks for Research: links, trips and nodes."""

import re
import statistics
from dataclasses import replace

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.roads.network import LinkValues, Nodes, RoadFile, RoadSource
from roadwatt.scenarios.formats.tables.numbers import Cell, is_number
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import File, shown
from roadwatt.scenarios.formats.units import KM, KMH, MINUTES, unit_in
from roadwatt.scenarios.schema import limits

_LINK = {"from": 0, "to": 1, "length": 3, "time": 4, "speed": 7}
_UNITS = {"length": ("length", KM), "time": (r"(?:time|fftt)", MINUTES), "speed": (r"speed(?: limit)?", KMH)}
_TAG = re.compile(r"<([^>]*)>(.*)")
_FLOW = re.compile(r"\s*0*([0-9]+)\s*:\s*([^\s:;]+)\s*;?")


def is_tntp(file: File) -> bool:
    start = file.content[:4000].replace(b"\x00", b"").upper()
    return file.name.lower().endswith(".tntp") or b"<NUMBER OF ZONES>" in start or b"<END OF METADATA>" in start


def read_net(source: RoadSource) -> RoadFile:
    file = source.file
    tags, comments, lines = _parts(file, source.keys.encoding)
    if any(line.lower().startswith("origin") for _, line in lines[:1]):
        raise InputError(f"{file.name}: this holds trips, not links. Give it as `demand.file`.")
    limits.within(len(lines), limits.LINKS, "links", file.name)
    sheet = _sheet(file, lines)
    first = int(bool(lines) and not is_number(sheet.rows[0][0]))  # A header that lacks its ~.
    width = statistics.mode(map(len, sheet.rows[first:] or [[]]))
    _keep_empty_cells(sheet, [line for _, line in lines], width)
    table = Table(sheet, [], list(range(first, len(lines))), _LINK)
    table.refuse(
        [row for row, cells in enumerate(sheet.rows[first:]) if len(cells) != max(width, 4)],
        lambda _: "a link is init_node, term_node, capacity, length, free_flow_time ..., alike on every line.",
    )
    tails, heads = (table.amounts(end, whole=True).astype(np.int64) for end in ("from", "to"))
    if (stated := _count(file, tags, "NUMBER OF LINKS")) not in (None, len(tails)):
        file.remarks.warnings.append(
            f"{file.name}: it announces {stated:,} links but has {len(tails):,}. Is it cut short?"
        )
    count = _count(file, tags, "NUMBER OF NODES") or 0
    limits.within(count, limits.NODES, "nodes", file.name)
    numbers = np.union1d(tails, heads)
    if len(numbers) and 1 <= numbers[0] <= numbers[-1] <= count:
        numbers = np.arange(1, count + 1)
    through = _count(file, tags, "FIRST THRU NODE") or 0
    headers = " ".join([tags.get("ORIGINAL HEADER", ""), *comments, *(line for _, line in lines[:first])]).lower()

    def measure(role: str) -> LinkValues:
        word, units = _UNITS[role]
        named = re.search(rf"{word} ?\(([^)]{{1,20}})\)", headers)
        return LinkValues(table.amounts(role, required=role == "length"), named and unit_in(named[1], units))

    return RoadFile(
        file.name,
        list(map(str, tails.tolist())),
        list(map(str, heads.tolist())),
        measure("length"),
        measure("time"),
        measure("speed"),
        np.ones(len(tails), dtype=bool),
        Nodes(list(map(str, numbers.tolist()))),
        frozenset(map(str, numbers[numbers < through].tolist())),
    )


def trips_sheet(file: File, encoding: str | None) -> Sheet:
    """As a table of origin, destination and flow."""
    tags, _, lines = _parts(file, encoding)
    limits.within(sum(line.count(":") for _, line in lines), limits.PAIRS, "pairs", file.name)
    rows: list[list[Cell]] = [["origin", "destination", "flow"]]
    numbers = [1]
    origin = None
    for number, line in lines:
        at = 0
        if block := re.match(r"origin\s*0*([0-9]+)\b(?!\s*[:.])", line, re.IGNORECASE):
            origin = block[1]
            at = block.end()
        while origin and (flow := _FLOW.match(line, at)):
            rows.append([origin, flow[1], flow[2]])
            numbers.append(number)
            at = flow.end()
        if line[at:].strip("; \t"):
            expected = "`destination : flow;`" if origin else "`Origin 1`"
            raise InputError(f"{file.name}, line {number}: expected {expected}, not {shown(line[at:].strip())}.")
    sheet = Sheet(file.name, rows, numbers, file.remarks, " ", ".")
    if is_number(stated := tags.get("TOTAL OD FLOW", "")):
        total = Table(sheet, [], list(range(1, len(rows)))).numbers(2, "flow").sum()
        announced = Table(replace(sheet, rows=[[stated]]), [], [0]).numbers(0, "<TOTAL OD FLOW>")[0]
        if abs(total - announced) > 1e-3 * total:
            file.remarks.warnings.append(
                f"{file.name}: it announces a flow of {stated} but has {total:,.1f}. Is it cut short?"
            )
    return sheet


def nodes_sheet(file: File, encoding: str | None) -> Sheet:
    """As a table of node, x and y."""
    lines = _parts(file, encoding)[2]
    if not lines:
        raise InputError(f"{file.name}: this is empty.")
    return _sheet(file, [(1, "node x y"), *lines] if lines[0][1][0].isdigit() else lines)


def _parts(file: File, encoding: str | None) -> tuple[dict[str, str], list[str], list[tuple[int, str]]]:
    """The tags, the comments, and the other lines with their numbers."""
    tags = {}
    comments = []
    lines = []
    for number, whole in enumerate(file.text(encoding).split("\n"), 1):
        if tag := _TAG.match(whole.strip()):
            tags[" ".join(tag[1].upper().split())] = tag[2].strip()
            continue
        line, _, comment = whole.partition("~")
        comments += [comment] if comment else []
        if line.replace(";", "").strip():
            lines.append((number, line.strip()))
    return tags, comments, lines


def _sheet(file: File, lines: list[tuple[int, str]]) -> Sheet:
    rows: list[list[Cell]] = [list(line.replace(";", " ").split()) for _, line in lines]
    return Sheet(file.name, rows, [number for number, _ in lines], file.remarks, " ", ".")


def _keep_empty_cells(sheet: Sheet, lines: list[str], width: int) -> None:
    """Where a line is short of cells, two tabs in a row show which one is empty."""
    for row, line in enumerate(lines):
        if len(sheet.rows[row]) >= width:
            continue
        cells: list[Cell] = [cell.strip() for cell in line.rstrip("; \t").split("\t")]
        if len(cells) == width:
            sheet.rows[row] = cells
            if width > _LINK["time"] and not cells[_LINK["time"]]:
                sheet.remarks.notes.append(
                    f"{sheet.place(row)}: free_flow_time is empty, so this link is driven at its own speed if it has "
                    "one, and else at `roads.speed_kmh`."
                )


def _count(file: File, tags: dict[str, str], tag: str) -> int | None:
    if tag not in tags:
        return None
    if not (number := re.fullmatch(r"(-?[0-9]{1,15})[\s;]*(~.*)?", tags[tag])):
        raise InputError(f"{file.name}: <{tag}> must be a whole number, not {shown(tags[tag])}.")
    return int(number[1])
