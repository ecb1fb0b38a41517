"""The few kinds of MATLAB statement that case files hold. Nothing is run: text is split, matched and worked out."""

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

_TOKEN = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|[%#].*|\.\.\..*\n?|[\[\]{}();,\n]""")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {"sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos, "sqrt": np.sqrt}
_LONGEST = 200


def statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with its first line. Comments are dropped, strings emptied, and a continued line ends in \\v."""
    text = _without_block_comments(text)
    parts: list[str] = []
    depth = at = 0
    line = first = 1
    for token in _TOKEN.finditer(text + "\n"):
        parts.append(text[at : token.start()])
        mark = token[0]
        at = token.end()
        line += mark.endswith("\n")
        depth += (mark in "[{(") - (mark in ")}]")
        if mark in ";,\n" and depth <= 0:
            if statement := "".join(parts).strip():
                yield first, statement
            parts = []
            depth = 0
            first = line
        elif mark[0] not in "%#":
            parts.append("\v" if mark.startswith("...") else "''" if mark[0] in "'\"" else mark)
    if rest := "".join(parts).strip():
        yield first, rest


def arithmetic(expression: str, known: Mapping[str, Any]) -> Any:
    """Numbers, the `known` names, + - * / ^ and a few functions. Anything else is a ValueError."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=float(number) | int(number)) if not isinstance(number, bool):
                return np.float64(number)
            case ast.Name(id=name) if name in known:
                return known[name]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(operand))
            # Python and MATLAB group a^b^c differently.
            case ast.BinOp(op=ast.Pow(), right=ast.BinOp(op=ast.Pow()) | ast.UnaryOp(operand=ast.BinOp())):
                pass
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](value(argument))
        raise ValueError(expression)

    if len(expression) > _LONGEST or not re.fullmatch(r"[\w\s.+\-*/^()]+", expression, re.ASCII) or "**" in expression:
        raise ValueError(expression)
    if re.search(r"(?<![\w.])[0-9.]+(?![0-9.]|[eE][-+]?[0-9])\w", expression):  # As in 1if, of which Python would warn.
        raise ValueError(expression)
    try:
        tree = ast.parse(re.sub(r"\.([*/^])", r"\1", " ".join(expression.split())).replace("^", "**"), mode="eval")
    except SyntaxError:
        raise ValueError(expression) from None
    with np.errstate(all="ignore"):
        return value(tree.body)


def _without_block_comments(text: str) -> str:
    lines = text.split("\n")
    depth = 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[number] = ""
            depth -= line.strip() == "%}"
    return "\n".join(lines)
