"""The keys of `uncertain`."""

from typing import Annotated, Any

from pydantic import Field

from roadwatt.scenarios.schema.values import Number, Positive, Range, Section, key

MOST_KEYS = 100
MOST_OPTIONS = 1_000


class DistributionKeys(Section):
    uniform: tuple[Number, Number] | None = key(None, "[lowest, highest].")
    triangular: tuple[Number, Number, Number] | None = key(None, "[lowest, likeliest, highest].")
    normal: tuple[Number, Positive] | None = key(None, "[mean, standard deviation]. It ends 6 of those from the mean.")
    lognormal: tuple[Positive, Annotated[float, Range(1, above=True)]] | None = key(
        None, "[median, factor]: 68% of the values lie between median / factor and median x factor."
    )
    one_of: Annotated[list[Any], Field(min_length=1, max_length=MOST_OPTIONS)] | None = key(
        None, "Values of any kind, such as whole numbers, names, files or sections."
    )
    weights: list[Positive] | None = key(None, "For `one_of`, in proportion to the chance of each value. Else equal.")
    min: Number | None = key(None, "No lower value is drawn. The others become likelier in proportion.")
    max: Number | None = key(None, "No higher value is drawn.")
