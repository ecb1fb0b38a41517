"""`uncertain`: its distributions, and whether the scenario can take every value that they give."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, get_args

from roadwatt.models.errors import InputError
from roadwatt.models.labels import in_words
from roadwatt.models.scenario import Scenario
from roadwatt.models.uncertainty.distributions import Continuous, Distribution, OneOf, Shape, Uncertain
from roadwatt.scenarios.formats.text import listed
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.uncertain import MOST_KEYS, DistributionKeys

Values = dict[str, Any]
_SHAPES: tuple[Shape, ...] = get_args(Shape)
_NEVER_DRAWN = {
    "seed": "each replication has its own random draws already",
    "uncertain": "a distribution cannot itself be drawn",
    **dict.fromkeys(("name", "format", "currency"), "it labels the results, and must be the same in all of them"),
}
_INSIDE = 0.4142135623
"""A quantile at which no distribution with round parameters gives a whole number."""


def build_uncertain(reading: Reading, keys: Mapping[str, DistributionKeys]) -> dict[str, Distribution]:
    """Sections come before the keys within them, so that a drawn section does not undo a drawn key."""
    limits.within(len(keys), MOST_KEYS, "uncertain keys", reading.document.place(("uncertain",)))
    built = {key: reading.attempt(_distribution, reading, key, own) for key, own in keys.items()}
    order = sorted(built, key=lambda key: sum(key.startswith(f"{other}.") for other in built))
    return {key: own for key in order if (own := built[key])}


def extreme_futures(uncertain: Uncertain) -> Iterator[Values]:
    """A few futures in which any two keys meet at all four pairs of their ends, and every option comes up."""
    yield {key: own.at(_INSIDE) for key, own in uncertain.items()}
    for bit in range((len(uncertain) - 1).bit_length() + 1):  # The last bit is 0 for all: all low, and all high.
        for flip in (0, 1):
            yield {key: own.ends[(place >> bit & 1) ^ flip] for place, (key, own) in enumerate(uncertain.items())}
    for key, own in uncertain.items():
        yield from ({key: value} for value in (own.values[1:-1] if isinstance(own, OneOf) else ()))


def checked_extremes(reading: Reading, uncertain: Uncertain, read: Callable[[Values], Scenario]) -> Iterator[Scenario]:
    """The scenario in each of `extreme_futures`. Raises, after the last, if any of them is bad input."""
    problems: dict[tuple[str, ...], list[str]] = {}
    for values in extreme_futures(uncertain):
        try:
            yield read(values)
        except InputError as error:
            alone: dict[tuple[str, ...], tuple[str, ...]] = {
                (key,): found for key, value in values.items() if (found := _problems(read, {key: value}))
            }
            for keys, found in (alone or {tuple(values): error.problems}).items():
                culprits = {key: values[key] for key in keys}
                problems.setdefault(keys, [_blamed(reading, uncertain, culprits, problem) for problem in found])
    if together := [found for keys, found in problems.items() if len(keys) > 1]:
        problems = {keys: found for keys, found in problems.items() if len(keys) == 1} or {(): together[0]}
    if problems:
        raise InputError(*(problem for found in problems.values() for problem in found))


def _problems(read: Callable[[Values], Scenario], values: Values) -> tuple[str, ...]:
    try:
        read(values)
    except InputError as error:
        return error.problems
    return ()


def _blamed(reading: Reading, uncertain: Uncertain, values: Values, problem: str) -> str:
    problem = problem.removeprefix("--set ")
    if len(values) > 1:
        drawn = listed([f"{key}={_rounded(value)}" for key, value in values.items()], MOST_KEYS)
        return f"{reading.document.place(('uncertain',))}: it can draw {drawn} together. Then {problem}"
    ((key, value),) = values.items()
    advice = ""
    if isinstance(own := uncertain[key], Continuous) and "must be a whole number" in problem and value % 1:
        advice = " List whole numbers under `one_of`."
    elif isinstance(own, Continuous) and value in own.ends and "must be" in problem:
        advice = f" Give the distribution a `{'min' if value == own.ends[0] else 'max'}`, or narrow it."
    return f"{reading.document.place(('uncertain', key))}: it can draw {_rounded(value)}. Then {problem}{advice}"


def _rounded(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else in_words(value)


def _distribution(reading: Reading, dotted: str, keys: DistributionKeys) -> Distribution:
    key = ("uncertain", dotted)
    if why := _NEVER_DRAWN.get(dotted.partition(".")[0]):
        raise reading.error(key, f"this cannot be uncertain: {why}.")
    given = [name for name in (*_SHAPES, "one_of") if getattr(keys, name) is not None]
    if len(given) != 1:
        both = f", not {' and '.join(given)}" if given else ""
        raise reading.error(key, f"give one of {listed([*_SHAPES, 'one_of'])}{both}.")
    if keys.one_of is not None:
        return _one_of(reading, key, keys.one_of, keys)
    if keys.weights is not None:
        raise reading.error((*key, "weights"), "these go with `one_of`.")
    (shape,) = (name for name in _SHAPES if name in given)
    parameters = getattr(keys, shape)
    if shape in ("uniform", "triangular") and (parameters[0] == parameters[-1] or [*parameters] != sorted(parameters)):
        raise reading.error((*key, shape), f"the values must rise from first to last, not {in_words(parameters)}.")
    least = -math.inf if keys.min is None else keys.min
    most = math.inf if keys.max is None else keys.max
    built = Continuous(shape, parameters, least, most)
    if built.ends[0] >= built.ends[1]:
        raise reading.error(key, f"this leaves no values to draw from: {built}.")
    return built


def _one_of(reading: Reading, key: tuple[str, ...], values: list[Any], keys: DistributionKeys) -> OneOf:
    if keys.min is not None or keys.max is not None:
        raise reading.error(key, "`min` and `max` do not go with `one_of`. Leave those values out of the list.")
    weights = [1.0] * len(values) if keys.weights is None else keys.weights
    if len(weights) != len(values):
        raise reading.error((*key, "weights"), f"give one for each of the {len(values)} values, not {len(weights)}.")
    if any(value in values[:place] for place, value in enumerate(values)):
        raise reading.error((*key, "one_of"), "a value is given twice. To make it likelier, give `weights`.")
    return OneOf(tuple(values), tuple(weight / sum(weights) for weight in weights))
