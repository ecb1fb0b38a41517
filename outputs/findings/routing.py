"""Who decides where cars charge, and what that does to a plan."""

from collections.abc import Iterator, Mapping

from roadwatt.outputs.analysis.prediction import Prediction
from roadwatt.outputs.content import Finding
from roadwatt.outputs.words import counted, listed, number, sentences, wait_words

DRIVERS = {
    "planned": "charge where they are told",
    "choice": "choose for themselves, knowing the usual waits",
    "quickest": "take the quickest way, whatever the waits",
    "queue-aware": "choose by the queues of the moment",
}
"""Each routing, to follow "drivers who"."""
ADVICE = "To plan for drivers who choose, set routing: choice, or add --set routing=choice."


def drivers_who(mixture: Mapping[str, float]) -> str:
    if len(mixture) == 1:
        return f"drivers who {DRIVERS[next(iter(mixture))]}"
    shares = [f"{number(100 * share)}% {name}" for name, share in mixture.items()]
    return f"a mixture of drivers ({listed(shares)})"


def routing_findings(prediction: Prediction, simulated: str = "") -> Iterator[Finding]:
    """`simulated` is a sentence on what a run found without steering."""
    if prediction.steered:
        supposes = "The plan supposes steering: that every driver charges where it says."
        yield Finding("Routing", sentences(supposes, _unsteered(prediction), simulated, ADVICE), alert=True)
    else:
        made_for = f"The plan is made for {drivers_who(prediction.routing)}."
        yield Finding("Routing", sentences(made_for, steering_worth(prediction)))


def steering_worth(prediction: Prediction) -> str:
    """Of a plan for drivers who choose."""
    steered = prediction.plan.get("steered_cost_per_day")
    cost = prediction.value("total_cost_per_day")
    if steered is None:
        return ""
    if cost - steered <= 1e-4 * cost:
        return "Steering them, by telling each where to charge, would save nothing."
    money = prediction.measures["total_cost_per_day"].say
    return (
        f"Steering them, by telling each where to charge, would be worth {money(cost - steered)} "
        f"({number(100 * (cost - steered) / cost, 2)}%): a plan made for that costs {money(steered)}."
    )


def _unsteered(prediction: Prediction) -> str:
    cases = {"choice": "If drivers choose, knowing the usual waits,", "quickest": "If they take the quickest way,"}
    free = {name: prediction.by_routing[name] for name in cases if name in prediction.by_routing}
    steered = prediction.say("wait_mean_min")
    if not free:
        return ""
    if all(wait_words(own["wait_mean_min"]) == steered for own in free.values()):
        return f"Without steering the predicted mean wait stays at {steered}."
    parts = [f"With steering the predicted mean wait is {steered}."]
    for name, own in free.items():
        cost = prediction.measures["total_cost_per_day"].say(own["total_cost_per_day"])
        growing = f"; at {counted(len(own['overloaded']), 'station')} the queue grows from day to day"
        text = f"{cases[name]} it is {wait_words(own['wait_mean_min'])} and the cost {cost}"
        parts.append(f"{text}{growing}." if own["overloaded"] else f"{text}.")
    return sentences(*parts)
