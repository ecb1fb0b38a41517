"""How well a scenario could be fitted to measured use."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.fitted import held_out_words, is_no_better, stay_words
from roadwatt.outputs.words import counted, number, sentences


def scores_of(data: JobData) -> dict[str, float]:
    """Those that there are."""
    return dict(data.summary.iloc[0].dropna())


def findings(data: JobData) -> Iterator[Finding]:
    scores = scores_of(data)
    rows = data.whole("calibration")
    if len(rows) > 1:
        held_out = (
            held_out_words(scores) or "Too few stations were measured to test the fit on any that it did not see."
        )
        yield Finding("Held out", held_out, alert="error" not in scores or is_no_better(scores))
        unmeasured = int(rows["measured"].isna().sum())
        yield Finding(
            "Fit",
            sentences(
                f"Where it saw the measurement, it is off by {scores['error_fitted']:.0%}. That is no test: it leaves "
                "out only what looks like chance.",
                f"{counted(unmeasured, 'station')} had no measurement, and got an estimate." if unmeasured else "",
                f"Long trips make {share:.0%} of the sessions." if (share := scores.get("long_trip_share")) else "",
            ),
        )
    if "stay_measured_min" in scores:
        logged, before, fitted = (number(scores[f"stay_{name}_min"]) for name in ("measured", "before", "fitted"))
        rival = scores.get("stay_error_by_mean")
        parked = scores["stays_left_out"]
        yield Finding(
            "Stays",
            sentences(
                f"The log's mean stay is {logged} min. The scenario gave {before} min, and now gives {fitted}.",
                f"That leaves out {counted(parked, 'stay')} of over ten times the median." if parked else "",
                stay_words(scores),
                "" if rival is None else f"The earlier half's own mean is off by {rival:+.1%}.",
            ),
            alert=abs(scores["stay_fitted_min"] / scores["stay_measured_min"] - 1) > 0.05,
        )
    yield Finding("Next", "Every job takes calibrated.yaml, in this folder. Its key growth multiplies the demand.")
