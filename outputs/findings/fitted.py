"""What any job says of a scenario that `calibrate` fitted."""

from collections.abc import Iterator, Mapping

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding, TextTable, table
from roadwatt.outputs.words import counted, number, sentences, short

_MOST_NAMED = 4


def fitted_findings(data: JobData) -> Iterator[Finding]:
    fitted = data.info.get("scenario", {}).get("fitted")
    if fitted and data.job != "calibrate":
        text = sentences(f"The scenario was fitted to {fitted['to']}.", held_out_words(fitted), stay_words(fitted))
        yield Finding("Fit", text, alert=is_no_better(fitted))
    if moved := data.info.get("moved"):
        gains = sorted((now - then, name) for name, (then, now) in moved.items())
        lost = _some(data, [(gain, name) for gain, name in gains if gain < 0])
        gained = _some(data, [(gain, name) for gain, name in gains[::-1] if gain > 0])
        parts = (f"{verb} {names}." for verb, names in (("They fall at", lost), ("They rise at", gained)) if names)
        yield Finding(
            "Moved", sentences("The expected sessions a day differ from those of the fitted network.", *parts)
        )


def moved_table(data: JobData) -> TextTable:
    moved = sorted(data.info.get("moved", {}).items(), key=lambda item: -abs(item[1][1] - item[1][0]))
    rows = ((data.name(name), number(then), number(now), f"{now - then:+,.1f}") for name, (then, now) in moved)
    headers = ("Station", "As fitted", "Now", "Change")
    return table("Expected sessions a day, against the fitted network", headers, rows, "run.json")


def held_out_words(scores: Mapping[str, float]) -> str:
    if "error" not in scores:
        return ""
    text = (
        f"At stations that the fit did not see, it is off by {scores['error']:.0%} of the sessions, and counting "
        f"units is off by {scores['error_by_units']:.0%}."
    )
    if "rank" in scores:
        rival = f", against {scores['rank_by_units']:.2f}" if "rank_by_units" in scores else ""
        text += f" It ranks them at a correlation of {scores['rank']:.2f}{rival}."
    return sentences(text, "So it is no better than counting units." if is_no_better(scores) else "")


def stay_words(scores: Mapping[str, float]) -> str:
    if "stay_error" not in scores:
        return ""
    return f"Fitted on the log's earlier half, the mean stay of its later half is off by {scores['stay_error']:+.1%}."


def is_no_better(scores: Mapping[str, float]) -> bool:
    return "error" in scores and scores["error"] >= scores["error_by_units"] - 1e-6


def _some(data: JobData, gains: list[tuple[float, str]]) -> str:
    named = [f"{short(data.name(name), 80)} ({gain:+,.0f})" for gain, name in gains[:_MOST_NAMED]]
    if rest := gains[_MOST_NAMED:]:
        named.append(f"and {counted(len(rest), 'other station')} ({sum(gain for gain, _ in rest):+,.0f})")
    return ", ".join(named)
