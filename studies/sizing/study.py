"""`size`: foresight gives a start, a search by simulation the answer, and fresh draws its saving."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow.parquet as pq

from roadwatt.models.arrays import Columns, Floats
from roadwatt.models.errors import InputError
from roadwatt.models.progress import Progress
from roadwatt.models.scenario import Scenario, Source
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.record import JobOptions
from roadwatt.outputs.store.writer import FileFormat
from roadwatt.policies.base import Policy
from roadwatt.policies.registry import BUILT_IN, PolicyLike, choose, idle_parameters
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.workers import Workers, start_workers
from roadwatt.studies.run import Options, describe_policy
from roadwatt.studies.sizing import size_tables
from roadwatt.studies.sizing.draws import SiteDraw, site_draw
from roadwatt.studies.sizing.equipment import BATTERY_KWH, SIZE_COLUMNS, SOLAR_KW, linked_groups, nothing, rounded
from roadwatt.studies.sizing.foresight import largest_purchase, peak_demand_kw, size_with_foresight
from roadwatt.studies.sizing.past import after, past_note
from roadwatt.studies.sizing.result_scenario import FILE, result_scenario
from roadwatt.studies.sizing.search import SizeSearch
from roadwatt.studies.sizing.trials import Outcome, batch_size, needs_engine, trials_of

T = TypeVar("T")
_MOST_REPLICATIONS = 1000
_SEARCH_DAYS = 240
_CHECK_DAYS = 600
"""A short horizon gets more draws, up to about this many days in all."""
_UNBATCHED_SHARE = 0.3
"""Of those days, where each purchase needs a simulation of its own."""


def size(scenario: Scenario, options: Options, policy: PolicyLike | None = None, n: int | None = None) -> Results:
    """`n` is the number of fresh draws on which the saving is measured."""
    _check(scenario, n)
    chosen = choose(policy, scenario.policy)
    scenario = scenario.with_warnings(idle_parameters([chosen], scenario.policy))
    identity = JobOptions(policy=describe_policy(chosen), replications=n)
    with (
        jobs.open_job("size", scenario, identity, options.out, options.force) as folder,
        start_workers(options.workers, options.scheduler, _MOST_REPLICATIONS) as workers,
    ):
        scenario = jobs.ready_to_simulate(scenario, folder, options.progress)
        if not folder.record.get("complete"):
            # A scenario can name a built-in policy, but never holds code.
            other = isinstance(policy, str) and policy in BUILT_IN and policy != scenario.policy.name
            _Sizing(scenario, chosen, folder, workers, options.progress).run(n, str(policy) if other else None)
        return jobs.finish(folder, options.report, options.progress)


def _check(scenario: Scenario, n: int | None) -> None:
    if n is not None:
        jobs.check_replications(n)
        if n > _MOST_REPLICATIONS:
            raise InputError(f"-n must be at most {_MOST_REPLICATIONS:,} for size, not {n:,}.")
    jobs.check_runnable(scenario)
    problems = []
    if not (scenario.has_cars or scenario.sites):
        problems.append("There is no site to size for. Give stations with demand or visits, or microgrids with a load.")
    if not scenario.market:
        problems.append("market: sizing needs the cost of energy. Add, say, market: {price: 0.1}, or a tariff.")
    if not (scenario.sizing.battery_per_kwh or scenario.sizing.solar_per_kw):
        problems.append(
            "sizing: say what the equipment costs, as in sizing: {battery_per_kwh: 300, battery_per_kw: 100}, "
            "or give solar_per_kw and solar."
        )
    if problems:
        raise InputError(*problems)


class _Sizing:
    """Each step's result is stored as soon as it is known, and an attempt that follows reads it back."""

    def __init__(
        self, scenario: Scenario, policy: Policy, folder: Folder, workers: Workers, progress: Progress
    ) -> None:
        self._given = scenario
        self._scenario = replace(scenario, source=Source())
        self._policy = policy
        self._folder = folder
        self._workers = workers
        self._progress = progress
        self._groups = linked_groups(scenario)
        self._sites = len(scenario.sites)

    def run(self, n: int | None, other_policy: str | None) -> None:
        scenario = self._scenario
        if not self._stored("size_foresight"):
            self._store(0, {"size_foresight": self._foresight()})
        stored = self._stored("size_foresight")
        foresight = np.column_stack([stored[name] for name in SIZE_COLUMNS])
        best = self._search(foresight)

        count = n or self._draws_for(_CHECK_DAYS, 5, 20)
        draws = self._draws(range(count)) if len(self._search_draws) > 1 else [replace(self._first, replication=0)]
        draws = after(draws, self._search_draws)
        purchases = [nothing(self._sites), best, foresight]
        traced = int(peak_demand_kw(draws[0]).argmax())
        outcomes = self._simulate("Measuring the saving", draws, purchases, traced)

        text = result_scenario(self._given, best, other_policy)
        if text:
            self._folder.write_text(FILE, text)
        self._folder.note(
            replications=len(draws),
            notes=list(dict.fromkeys([*self._folder.record["notes"], past_note(scenario)])),
            sizing={
                "search_draws": len(self._search_draws),
                "drivers_time": needs_engine(scenario) and scenario.has_cars,
                "linked": any(len(group) > 1 for group in self._groups),
                "at_own_limit": size_tables.at_own_limit(scenario, best, largest_purchase(scenario, self._first)),
                "drivers_saving_per_year": size_tables.drivers_saving_per_year(outcomes),
                "life_years": scenario.finance.life_years,
                "scenario_file": FILE if text else None,
            },
        )
        for number, own in enumerate(outcomes):
            tables = {"summary": size_tables.summary(scenario, purchases, own, draws[number].trips_unservable)}
            if not number:
                tables["sizes"] = size_tables.sizes(scenario, purchases, outcomes)
                tables["size_day"] = size_tables.peak_day(scenario, traced, own)
            if not self._folder.has_part(jobs.part_name(number)):
                self._store(number, tables)

    @cached_property
    def _search_draws(self) -> list[SiteDraw]:
        """Numbered beyond any replication of a run. One is enough if the first two are alike."""
        count = self._draws_for(_SEARCH_DAYS, 2, 16)
        draws = self._draws(range(jobs.MAX_REPLICATIONS, jobs.MAX_REPLICATIONS + 2))
        if draws[0].same_as(draws[1]) and not self._scenario.outages:
            return after(draws[:1], draws[1:])
        draws += self._draws(range(jobs.MAX_REPLICATIONS + 2, jobs.MAX_REPLICATIONS + count))
        return after(draws, [*draws[1:], draws[0]])

    @property
    def _first(self) -> SiteDraw:
        return self._search_draws[0]

    def _draws_for(self, days: float, least: int, most: int) -> int:
        share = _UNBATCHED_SHARE if batch_size(self._scenario, self._policy) == 1 else 1
        return max(math.ceil(share * min(days / self._scenario.clock.days, most)), least)

    def _draws(self, replications: range) -> list[SiteDraw]:
        return self._all("Drawing the demand", [partial(site_draw, self._scenario, k) for k in replications])

    def _foresight(self) -> Columns:
        tasks = [partial(size_with_foresight, self._scenario, self._first, group) for group in self._groups]
        purchase = nothing(self._sites)
        saving = np.zeros(self._sites)
        for group, found in zip(self._groups, self._all("Sizing with foresight", tasks), strict=True):
            purchase[group] = found.purchase
            saving[group] = found.saving_per_year / len(group)
        return {**size_tables.by_site(self._scenario, purchase), "saving_per_year": saving}

    def _search(self, foresight: Floats) -> Floats:
        """All groups of sites take their rounds together, as one purchase holds a proposal for each."""
        most = largest_purchase(self._scenario, self._first)
        starts = self._starts(foresight, most)
        searches = [SizeSearch(starts[group], most[group], foresight[group]) for group in self._groups]
        number = 0
        while longest := max(map(len, proposals := [search.propose() for search in searches])):
            purchases = np.zeros((longest, *foresight.shape))
            for group, search, own in zip(self._groups, searches, proposals, strict=True):
                spare = own[0] if own else search.best
                purchases[:, group] = own + [spare] * (longest - len(own))
            costs = self._round_costs(number, list(purchases))
            for group, search in zip(self._groups, searches, strict=True):
                search.record(costs[:, group].sum(axis=1))
            number += 1
        best = nothing(self._sites)
        for group, search in zip(self._groups, searches, strict=True):
            best[group] = search.best
        return best

    def _starts(self, foresight: Floats, most: Floats) -> Floats:
        """The foresight sizes or, for equipment of which a group would buy none, a modest share of its peak demand."""
        starts = foresight.copy()
        modest = np.minimum(np.outer(peak_demand_kw(self._first), [0.4, 0.2, 0.2]), most)
        for group in self._groups:
            for part in (slice(BATTERY_KWH, SOLAR_KW), slice(SOLAR_KW, None)):
                if not foresight[group, part].any():
                    starts[group, part] = modest[group, part]
        return rounded(starts)

    def _round_costs(self, number: int, purchases: Sequence[Floats]) -> Floats:
        """By purchase and site. All rounds are in one file, which is replaced whole after each."""
        rows = self._stored("size_trials")
        if not rows or rows["round"].max() < number:
            outcomes = self._simulate(f"Searching, round {number + 1}", self._search_draws, purchases, None)
            new = size_tables.trials(self._scenario, number, purchases, outcomes)
            rows = {name: np.append(rows.get(name, values[:0]), values) for name, values in new.items()}
            self._store(0, {"size_trials": rows})
        return np.asarray(rows["cost_per_year"][rows["round"] == number].reshape(len(purchases), self._sites))

    def _simulate(
        self, what: str, draws: Sequence[SiteDraw], purchases: Sequence[Floats], traced_site: int | None
    ) -> list[list[Outcome]]:
        """By draw and purchase."""
        tasks = list(trials_of(self._scenario, self._policy, draws, purchases, traced_site))
        outcomes = [outcome for own in self._all(what, tasks) for outcome in own]
        return [outcomes[first : first + len(purchases)] for first in range(0, len(outcomes), len(purchases))]

    def _all(self, what: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        done: list[T] = []
        self._progress(what, 0, len(tasks))
        # The tasks leave no files, so any directory will do.
        for value, _ in self._workers.run((partial(_without_files, task) for task in tasks), Path):
            done.append(value)
            self._progress(what, len(done), len(tasks))
        return done

    def _stored(self, table: str) -> dict[str, np.ndarray]:
        """What an earlier step or attempt has left of a table; empty if nothing."""
        if not (stored := self._folder.stored(f"{table}/{jobs.part_name(0)}.parquet")):
            return {}
        with pq.ParquetFile(stored) as file:
            rows = file.read()
        return {name: rows[name].to_numpy() for name in rows.column_names if name != "replication"}

    def _store(self, replication: int, tables: dict[str, Columns]) -> None:
        clock = self._scenario.clock
        part = jobs.part_name(replication)
        jobs.store_rows(
            self._folder, part, tables, FileFormat(timezone=clock.timezone), {"replication": replication}, clock
        )


def _without_files(task: Callable[[], T], _directory: Path) -> T:
    return task()
