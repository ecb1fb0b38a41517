"""The drivers who were lost, and how the cars that stay were served."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.content import Finding
from roadwatt.outputs.words import sentences

_NOTABLE_ERROR = 0.15


def service_findings(data: JobData) -> Iterator[Finding]:
    summary = data.summary
    if occurs(summary, "sessions_lost"):
        lost = f"{data.say('lost_share')} of drivers leave without a charge: {data.say('sessions_lost')}"
        yield Finding("Lost", f"{lost}, which wanted {data.say('lost_kwh')}.", alert=True)
    if occurs(summary, "idle_share") or occurs(summary, "short_kwh"):
        short = f"They leave {data.say('short_kwh')} short." if occurs(summary, "short_kwh") else ""
        idle = f"They stand full for {data.say('idle_share')} of their time on a unit."
        yield Finding("Stays", sentences(f"Cars get {data.say('delivered_share')} of what they want.", short, idle))
    if has(summary, "stay_logged_min"):
        simulated, logged = (summary[f"stay_{kind}_min"].mean() for kind in ("simulated", "logged"))
        off = abs(simulated / logged - 1) > _NOTABLE_ERROR
        text = f"A stay lasts {data.say('stay_simulated_min')} here, and {data.say('stay_logged_min')} in the log."
        advice = "Fit the stays with `roadwatt calibrate`, or set visits.stay to logged." if off else ""
        yield Finding("Stays", sentences(text, advice), alert=off)
