"""MATPOWER case files, version 2, with the statements at their end that convert units."""

import re
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError
from roadwatt.models.grid.feeder import Feeder
from roadwatt.scenarios.formats.grids.feeders import checked, plain_feeder
from roadwatt.scenarios.formats.grids.matlab import arithmetic, statements
from roadwatt.scenarios.formats.tables.table import some_problems
from roadwatt.scenarios.formats.text import File, listed, shown
from roadwatt.scenarios.schema import limits

_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
}
_NEEDED = {"bus": 10, "gen": 8, "branch": 11}
_COLUMN = {name: at for names in _COLUMNS.values() for at, name in enumerate(names.split())}
_INDEX_CALLS = {
    "idx_bus": f"PQ PV REF NONE {_COLUMNS['bus']}",
    "idx_gen": _COLUMNS["gen"],
    "idx_brch": _COLUMNS["branch"],
}
_LOAD = 1
_HELD = 2
_SLACK = 3
_ISOLATED = 4
_SLICE = r"mpc\.(bus|gen|branch) ?\( ?: ?, ?(\w+|\[[\w ,]+\]) ?\)"
_CELL = r"mpc\.(bus|gen|branch) ?\( ?([0-9]{1,9}) ?, ?(\w+) ?\)"
_LITERAL = re.compile(r"(?:[-+0-9.eE\s,;\[\]{}']|Inf|inf|NaN)*")


def read_matpower(file: File) -> Feeder:
    case = _MatpowerCase(file.name)
    for line, statement in statements(file.text()):
        if statement in ("return", "end", "endfunction"):
            break
        try:
            case.take(line, statement)
        except (ValueError, KeyError, IndexError):
            raise InputError(f"{file.name}, line {line}: {_not_understood(statement)}") from None
    if absent := [f"mpc.{part}" for part in ("baseMVA", "bus", "gen", "branch") if part not in case.parts]:
        raise InputError(f"{file.name}: this is not a whole MATPOWER case; it lacks {listed(absent)}.")
    converted = f"; converted {listed(case.converted)} as its closing statements say" if case.converted else ""
    file.remarks.notes.append(f"{file.name}: a MATPOWER case on {case.parts['baseMVA']:g} MVA{converted}.")
    return checked(case.feeder(), file.name, file.remarks)


class _MatpowerCase:
    def __init__(self, name: str) -> None:
        self.name = name
        self.parts: dict[str, Any] = {}
        self.converted: dict[str, None] = {}
        self._lines: dict[str, list[int]] = {}
        self._scalars: dict[str, Any] = {"pi": np.float64(np.pi), "Inf": np.float64(np.inf)}
        self._struct = "mpc"

    def take(self, line: int, statement: str) -> None:
        """Raises ValueError, KeyError or IndexError for a statement that is not one of the known kinds."""
        if self._struct != "mpc":
            statement = re.sub(rf"\b{self._struct}\.", "mpc.", statement)
        target, _, source = (side.strip() for side in statement.partition("="))
        target = " ".join(target.split())
        if function := re.fullmatch(r"function\b ?\[? ?(\w+) ?\]?", target):
            self._struct = function[1]
        elif source in _INDEX_CALLS:
            names = re.findall(r"\w+", target)
            usual = _INDEX_CALLS[source].split()
            if names[: len(usual)] != usual[: len(names)]:
                raise ValueError(target)
        elif field := re.fullmatch(r"mpc\.([\w.]+)", target):
            self._field(field[1], source, line + statement[: statement.index("=")].count("\v"))
        elif columns := re.fullmatch(_SLICE, target):
            self._convert(columns[1], columns[2], " ".join(source.split()))
        elif re.fullmatch(r"[A-Za-z]\w*", target) and source and target not in _COLUMN and target != "mpc":
            self._scalars[target] = self._worked_out(source)
        elif statement != "define_constants":
            raise ValueError(statement)

    def feeder(self) -> Feeder:
        def column(part: str, name: str) -> Floats:
            values = self.parts[part][:, _COLUMN[name]]
            self._refuse(part, ~(np.abs(values) < limits.MAGNITUDE), f"{name} must be a finite number.")
            return np.asarray(values)

        numbers = column("bus", "BUS_I")
        kind = column("bus", "BUS_TYPE")
        self._refuse("bus", (numbers < 0) | (numbers % 1 != 0), "a bus number must be a whole number.")
        self._refuse("bus", ~np.isin(kind, (_LOAD, _HELD, _SLACK, _ISOLATED)), "the bus type must be 1, 2, 3 or 4.")
        index = {number: at for at, number in enumerate(numbers.tolist())}
        self._refuse(
            "bus", np.array([index[n] != at for at, n in enumerate(numbers)]), "this bus is listed again below."
        )
        if not (kind == _SLACK).any():
            raise InputError(f"{self.name}: a bus must be the substation (type 3), but none is.")

        def positions(part: str, name: str) -> Ints:
            found = np.array([index.get(number, -1) for number in column(part, name).tolist()], dtype=np.int64)
            self._refuse(part, found < 0, f"{name} is not a bus of mpc.bus.")
            return found

        tail = positions("branch", "F_BUS")
        head = positions("branch", "T_BUS")
        at = positions("gen", "GEN_BUS")
        running = column("gen", "GEN_STATUS") > 0
        set_v_pu = np.full(len(kind), np.nan)
        set_v_pu[at[running]] = column("gen", "VG")[running]
        holding = running & (kind[at] != _LOAD)
        self._refuse("gen", holding & (set_v_pu[at] != column("gen", "VG")), "its bus is held at two voltages.")

        def generation(name: str, counts: Bools) -> Floats:
            return np.bincount(at, 1000 * column("gen", name) * (running & counts), len(kind)).astype(np.float64)

        tap = column("branch", "TAP")
        rating = self.parts["branch"][:, _COLUMN["RATE_A"]]
        return plain_feeder(
            buses=numbers.astype(np.int64),
            source_v_pu=np.where(kind == _SLACK, np.where(np.isnan(set_v_pu), column("bus", "VM"), set_v_pu), np.nan),
            source_deg=np.where(kind == _SLACK, column("bus", "VA"), 0.0),
            base_kva=1000 * float(self.parts["baseMVA"]),
            load_kw=1000 * column("bus", "PD"),
            load_kvar=1000 * column("bus", "QD"),
            generation_kw=generation("PG", kind[at] != _SLACK),
            generation_kvar=generation("QG", kind[at] != _SLACK),
            held_v_pu=np.where(kind == _HELD, set_v_pu, np.nan),
            shunt_kw=1000 * column("bus", "GS"),
            shunt_kvar=1000 * column("bus", "BS"),
            tail=tail,
            head=head,
            r_pu=column("branch", "BR_R"),
            x_pu=column("branch", "BR_X"),
            b_pu=column("branch", "BR_B"),
            ratio=np.where(tap == 0, 1.0, tap),
            shift_deg=column("branch", "SHIFT"),
            closed=(column("branch", "BR_STATUS") != 0) & (kind[tail] != _ISOLATED) & (kind[head] != _ISOLATED),
            rating_kva=np.where((rating > 0) & (rating < limits.MAGNITUDE), rating, np.inf) * 1000,
        )

    def _field(self, name: str, source: str, line: int) -> None:
        if name == "baseMVA":
            self.parts[name] = self._worked_out(source)
        elif name in _COLUMNS and source.startswith("[") and source.endswith("]"):
            self.parts[name] = self._matrix(name, source[1:-1], line)
        elif name in _COLUMNS or not _LITERAL.fullmatch(source) or source.count("[") != source.count("]"):
            raise ValueError(source)
        elif name == "dcline" and re.search("[0-9]", source):
            raise InputError(f"{self.name}, line {line}: DC lines (mpc.dcline) are not modelled.")

    def _matrix(self, part: str, body: str, line: int) -> Floats:
        rows: list[list[float]] = []
        self._lines[part] = []
        for text in body.split("\n"):
            for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
                rows.append([self._number(cell, line) for cell in cells])
                self._lines[part].append(line)
                limits.within(
                    len(rows), limits.BUSES * (1 if part == "bus" else 5), f"rows or more in mpc.{part}", self.name
                )
            line += 1 + text.count("\v")
        widths = np.array([len(row) for row in rows], dtype=np.int64)
        width = max(int(np.bincount(widths, minlength=1).argmax()), _NEEDED[part])
        self._refuse(part, widths != width, f"a row of mpc.{part} needs {width} numbers here.")
        return np.array(rows, dtype=np.float64).reshape(-1, width)

    def _number(self, cell: str, line: int) -> float:
        try:
            return float(cell if re.fullmatch(r"[-+]?[\w.]+([eE][-+]\d+)?", cell) else arithmetic(cell, self._scalars))
        except ValueError:
            raise InputError(f"{self.name}, line {line}: {shown(cell)} is not a number.") from None

    def _convert(self, part: str, columns: str, source: str) -> None:
        """Columns become other columns times or over a number."""
        scaled = re.fullmatch(rf"{_SLICE} ?(\.?[*/].*)", source)
        if not scaled or scaled[1] != part or len(_columns(columns)) != len(_columns(scaled[2])):
            raise ValueError(source)
        values = self.parts[part][:, _columns(scaled[2])]
        self.parts[part][:, _columns(columns)] = self._worked_out(f"_columns{scaled[3]}", _columns=values)
        self.converted |= dict.fromkeys(re.findall(r"\w+", columns))

    def _worked_out(self, source: str, **more: Floats) -> Any:
        def cell(found: re.Match[str]) -> str:
            if not int(found[2]):
                raise ValueError(source)
            return f"({float(self.parts[found[1]][int(found[2]) - 1, _columns(found[3])[0]])!r})"

        plain = re.sub(_CELL, cell, " ".join(source.split()))
        if "mpc.baseMVA" in plain:
            plain = plain.replace("mpc.baseMVA", f"({float(self.parts['baseMVA'])!r})")
        return arithmetic(plain, self._scalars | more)

    def _refuse(self, part: str, wrong: Bools, message: str) -> None:
        if rows := np.flatnonzero(wrong).tolist():
            lines = self._lines[part]
            raise InputError(*some_problems(rows, lambda row: f"{self.name}, line {lines[row]}: {message}", self.name))


def _columns(names: str) -> list[int]:
    return [int(name) - 1 if re.fullmatch("[1-9][0-9]?", name) else _COLUMN[name] for name in re.findall(r"\w+", names)]


def _not_understood(statement: str) -> str:
    if statement.count("[") > statement.count("]"):
        return f"the [ of {shown(statement.split()[0])} is never closed. Is the file cut short?"
    return (
        f"the statement {shown(' '.join(statement.split()))} is not understood, and code is never run. Load the case "
        "in MATPOWER and write it out again with savecase."
    )
