"""A scenario with drawn values in place of those that it states."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from roadwatt.models.errors import InputError
from roadwatt.models.labels import assignments
from roadwatt.models.scenario import Scenario
from roadwatt.scenarios.load import document_of, read_document
from roadwatt.scenarios.load_context import Reading


class FutureReader:
    """Reads the scenario once as it stands. After that it builds only the sections that a draw changes."""

    def __init__(self, stated: Scenario) -> None:
        self._stated = stated
        self._first: Reading | None = None

    def read(self, values: Mapping[str, Any]) -> Scenario:
        """Its `source` has the settings and the stated keys, but none of the remarks on files that were not opened."""
        document = document_of(self._stated)
        self._first = self._first or read_document(document, {})[1]
        try:
            future = read_document(document, values, self._first)[0]
        except InputError as error:
            drawn = assignments(values)
            problems = (f"uncertain: with {drawn}: {problem.removeprefix('--set ')}" for problem in error.problems)
            raise InputError(*problems) from None
        return replace(future, seed=self._stated.seed)
