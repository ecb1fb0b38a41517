"""What a simulation found for the feeder, for the energy bought and sold, and in outages."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.bills import CHARGES, has_tariff, mean_bills, part_month_caveat
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.content import Finding
from roadwatt.outputs.words import listed, number, sentences, short


def power_findings(data: JobData) -> Iterator[Finding]:
    summary = data.summary
    if "loss_kwh" in summary:
        yield Finding("Feeder", sentences(*_feeder(data)), alert=occurs(summary, "slots_not_converged"))
    if "energy_cost" in summary:
        yield Finding("Energy", sentences(*_energy(data)))
    if has_tariff(data):
        yield Finding("Bill", sentences(*_bill(data)))
    if "islanded_hours" in summary:
        yield Finding("Outages", sentences(*_outages(data)))


def _feeder(data: JobData) -> Iterator[str]:
    summary = data.summary
    limit = f"the limit of {data.v_limit_pu:g} pu ({number(100 * data.v_limit_pu)}% of nominal)"
    if not has(summary, "v_min_pu"):
        yield "The power flow did not converge in any time slot, so the losses and voltages are not known."
        return
    added = ""
    if occurs(summary, "added_loss_kwh"):
        kwh = summary["added_loss_kwh"].mean()
        added = f", {number(abs(kwh))} kWh {'more' if kwh > 0 else 'less'} than without the sites"
    yield f"The feeder loses {data.say('loss_kwh')}{added}. Its lowest voltage is {data.say('v_min_pu')}."
    if occurs(summary, "under_voltage_share"):
        failing = ", or the power flow fails," if occurs(summary, "slots_not_converged") else ""
        yield f"The voltage is under {limit}{failing} for {data.say('under_voltage_share')} of the time."
    elif data.v_limit_pu:
        yield f"It never falls under {limit}."
    low_slots = summary["under_voltage_share"] * data.clock.slots - summary["slots_not_converged"]
    if (summary["slots_over_limits"] > low_slots + 0.5).any():
        yield f"A limit on voltage, a line or the substation is broken in {data.say('slots_over_limits')}."
    yield caveat(summary, "loss_kwh", "v_min_pu")


def _energy(data: JobData) -> Iterator[str]:
    summary = data.summary
    under = ""
    if data.info["scenario"].get("microgrids"):
        under = f" under the policy {data.info['options']['policy']['name']}"
    if "electricity_cost" in summary:
        yield f"Electricity costs {data.say('electricity_cost')}{under}."
    else:
        yield f"Energy costs {data.say('energy_cost')}{under}."
    flows = {"bought_kwh": "bought", "sold_kwh": "sold", "shared_kwh": "shared between sites"}
    if parts := [f"{number(summary[flow].mean())} kWh {verb}" for flow, verb in flows.items() if occurs(summary, flow)]:
        yield f"That is for {listed(parts)}."
    elif occurs(summary, "energy_cost"):
        yield "Nothing is bought: that is the price put on wear, lost load and the energy taken from store."
    yield caveat(summary, "energy_cost")
    if occurs(summary, "peak_import_kw") and not has_tariff(data):
        yield f"The peak drawn from the grid is {data.say('peak_import_kw')}."


def _bill(data: JobData) -> Iterator[str]:
    each = data.once(mean_bills)
    total = each["total"].sum()
    parts = [f"{data.money(each[column].sum())} for {name}" for column, name in CHARGES.items() if occurs(each, column)]
    yield f"The utility bills {data.money(total)}: {listed(parts)}." if parts else "The utility bills nothing."
    if occurs(each, "demand_charge"):
        site, month = each["peak_kw"].idxmax()
        if total >= each["demand_charge"].sum():
            yield f"Demand charges are {number(100 * each['demand_charge'].sum() / total, 2)}% of the bill."
        where = f"at {short(data.name(site), 80)} in {month}"
        yield f"The highest peak billed is {number(each['peak_kw'].max())} kW, {where}."
        yield part_month_caveat(each)
    if abs(other := each["other_cost"].sum()) > 1e-3 * abs(total):
        yield f"Wear, sharing, lost load, sales and refilling the batteries add {data.money(other)}."


def _outages(data: JobData) -> Iterator[str]:
    summary = data.summary
    if not occurs(summary, "islanded_hours"):
        yield "No site is cut off the grid in this run."
        return
    summed = "" if len(data.layout) == 1 else ", summed over the sites"
    yield f"Outages cut off the grid's supply for {data.say('islanded_hours')}{summed}."
    if occurs(summary, "held_up_share"):
        yield f"They hold up {data.say('held_up_share')} of charging stops."
    elif occurs(summary, "sessions"):
        yield "They hold up no driver."
    if occurs(summary, "unserved_kwh"):
        yield f"In all, {data.say('unserved_kwh')} of load is not served."
    yield caveat(summary, "islanded_hours", "held_up_share")
