"""The keys of `demand`."""

from typing import Annotated, Literal

from roadwatt.scenarios.schema.file_keys import SeriesKeys, TableKeys
from roadwatt.scenarios.schema.keys.common import Pairs
from roadwatt.scenarios.schema.keys.roads import Counts
from roadwatt.scenarios.schema.values import (
    Amount,
    FileName,
    PositiveFraction,
    Range,
    Section,
    key,
)


class GravityKeys(Section):
    exponent: Annotated[float, Range(0, 10)] = key(1.5, "Flows are weight x weight / distance^exponent.")


class DemandKeys(TableKeys):
    file: FileName | None = key(None, "Flows an hour: a table of origin, destination and flow, a matrix, or TNTP.")
    flows: Pairs | None = key(None, "In place of `file`: a list of [origin, destination, flow].", "trips/h")
    gravity: GravityKeys | None = key(None, "In place of `file`: flows from the nodes' weights.")
    trips: Pairs | None = key(None, "In place of `file`: a list or table of [origin, destination, depart_min].")
    min_km: Amount | None = key(None, "Pairs that are nearer by road are left out, before any scaling or fit.", "km")
    max_pairs: Annotated[int, Range(2, whole=True)] | None = key(
        None, "Of more pairs, a sample of this size stands for all. It makes a country quick to simulate."
    )
    counts: Counts | None = key(None, "Traffic counts, to which the flows are fitted.")
    ev_share: PositiveFraction | None = key(None, "The share of the flows, or of the counts, that is electric. Else 1.")
    peak_per_hour: Amount | None = key(None, "Rescales the flows to this sum.", "trips/h")
    scale: Amount | None = key(None, "Multiplies the flows, after all that. Else 1.")
    profile: SeriesKeys = key(1.0, "Multiplies the flows.")
    arrivals: Literal["poisson", "even"] = key("poisson", "`even`: car k leaves at an expected count of k + 1/2.")
