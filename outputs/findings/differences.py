"""Which variant is best, which differences are beyond chance, and what each choice risks over the futures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from roadwatt.outputs.analysis.intervals import Estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import Measure
from roadwatt.outputs.analysis.uncertainty.limits import limits_held
from roadwatt.outputs.analysis.uncertainty.variants import Variants
from roadwatt.outputs.content import Finding, TextTable, table
from roadwatt.outputs.findings.futures import drawn_words
from roadwatt.outputs.words import counted, listed, sentences, short

_MOST_WORDED = 3
_LONGEST_NAME = 120


def best_words(data: JobData) -> str:
    variants = data.once(Variants)
    if not variants.aim or not (leads := variants.leads()):
        return ""
    measure = _signed(data.measures[variants.aim])
    (second, lead), *_ = leads.items()
    best = f"By {measure.title.lower()}, the best is {short(variants.regrets.columns[0], _LONGEST_NAME)}."
    beats = f"It beats the next, {short(second, _LONGEST_NAME)}, by {measure.say(lead)}"
    if lead.replications < 2:
        is_simulated = data.info["options"].get("job") in ("run", "compare")
        return f"{best} {beats}." + (" One replication cannot tell that from chance." if is_simulated else "")
    if not (rivals := sum(own.low <= 0 for own in leads.values())):
        return f"{best} {beats}, which is beyond chance."
    which = "that" if rivals == 1 and lead.low <= 0 else f"its lead over {counted(rivals, 'other')}"
    return f"{best} {beats}, but chance could explain {which}."


def difference_findings(data: JobData, columns: Sequence[str]) -> Iterator[Finding]:
    """For a few variants. The table has them all."""
    changes = _changes(data, columns)
    for (name, against), own in changes.items() if len(changes) <= _MOST_WORDED else ():
        sure = [_change(data, column, change) for column, change in own.items() if _is_sure(change)]
        unsure = [data.measures[column].title.lower() for column, change in own.items() if not _is_sure(change)]
        subject = f"Against {short(against, _LONGEST_NAME)}, {short(name, _LONGEST_NAME)}"
        found = f"{subject} {listed(sure)}. That is beyond chance." if sure else f"{subject} makes no sure difference."
        yield Finding(
            "Paired",
            sentences(found, f"Chance could explain the change in {listed(unsure)}." if sure and unsure else ""),
        )


def differences_table(data: JobData, columns: Sequence[str]) -> TextTable:
    changes = _changes(data, columns)
    shown = [name for name in columns if any(name in own for own in changes.values())]
    rows = (
        (*names, *(data.measures[name].cell(own[name]) if name in own else "-" for name in shown))
        for names, own in changes.items()
    )
    headers = ("Variant", "Less", *(data.measures[name].heading for name in shown))
    note = "Differences are paired by replication. One whose interval leaves out 0 is beyond chance."
    return table("Differences", headers, rows, "the table differences", 2, note)


def regret_findings(data: JobData) -> Iterator[Finding]:
    variants = data.once(Variants)
    if not data.info.get("uncertain"):
        return
    yield Finding("Futures", drawn_words(data))
    if variants.aim and len(regrets := variants.regrets) > 1:
        say = data.measures[variants.aim].say
        wins = (regrets == 0).mean()
        most, safest = (short(name, _LONGEST_NAME) for name in (wins.idxmax(), regrets.max().idxmin()))
        worst = say(float(regrets.max().min()))
        yield Finding(
            "Futures",
            f"Most often the best is {most}: in {wins.max():.0%} of them. The safest is {safest}, which is never more "
            f"than {worst} behind a future's best.",
        )


def regret_table(data: JobData) -> TextTable:
    variants = data.once(Variants)
    if not (data.info.get("uncertain") and variants.aim):
        return table("", (), (), "")
    measure = data.measures[variants.aim]
    limits = list(limits_held(data, variants.table))

    def row(name: str) -> list[str]:
        regret = variants.regrets[name]
        held = limits_held(data, variants.rows[name])
        shares = (f"{100 * held[limit].mean():.0f}" if limit in held else "-" for limit in limits)
        return [name, f"{100 * (regret == 0).mean():.0f}", measure.cell(float(regret.max())), *shares]

    headers = ["Variant", "Best in (%)", replace(measure, title="Worst regret").heading]
    note = f"Regret is how far its {measure.title.lower()} is behind that of the best variant in the same future."
    headers += [f"{limit} holds (%)" for limit in limits]
    return table("Over the futures", headers, map(row, variants.regrets), "the table summary", note=note)


def _changes(data: JobData, columns: Sequence[str]) -> dict[tuple[str, str], dict[str, Estimate]]:
    """Only those that have an interval."""
    found: dict[tuple[str, str], dict[str, Estimate]] = {}
    for column in columns:
        for names, change in data.once(Variants).changes(column).items():
            if change.replications > 1:
                found.setdefault(names, {})[column] = change
    return found


def _is_sure(change: Estimate) -> bool:
    return change.low > 0 or change.high < 0


def _change(data: JobData, column: str, change: Estimate) -> str:
    measure = _signed(data.measures[column])
    return f"changes the {measure.title.lower()} by {measure.say(change)}"


def _signed(measure: Measure) -> Measure:
    """A difference of waits stays in minutes, whatever its sign."""
    return replace(measure, of_stops=False, within="any")
