"""The keys that name a table or a series, wherever one is taken."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.schema.values import Amount, Encoding, FileName, Name, Number, Positive, Section, forms, key


class FileKeys(Section):
    file: FileName | None = key(None, "A CSV, xlsx or Parquet file.")
    sheet: Name | None = key(None, "The workbook's sheet, if several hold data.")
    encoding: Encoding | None = key(None, "For text that is not UTF-8, UTF-16 or Windows-1252.")
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = key(
        None, "Between cells, if the header does not show it."
    )
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, if the numbers do not show it.")


class TableKeys(FileKeys):
    columns: dict[str, Name] = key({}, "Headers that are not recognised, by what they hold: `{length: LEN_KM}`.")


class FileSeries(FileKeys):
    inherits = True  # Without `scale`, the unit in the file's header counts.
    column: Name | None = key(None, "The values' header or a unique beginning of it, if several columns hold numbers.")
    time_column: Name | None = key(None, "The header of the time stamps, if it is not found.")
    where: dict[str, Name] = key({}, "Keeps the rows that have these values: `{Name: N.Y.C.}`.")
    timezone: Name | None = key(None, "Of stamps without an offset. Else the one the file names, else `time.timezone`.")
    stamps: Literal["start", "end"] | None = key(None, "What a stamp marks. Else `start`, unless the header says end.")
    date_order: Literal["day-first", "month-first"] | None = key(None, "For dates that can be read either way.")
    step_min: Positive | None = key(None, "For a file without stamps: its rows follow from the start.", "min")
    scale: Number = key(1.0, "Multiplies the values. Without it and `mean`, a unit in the header is converted.")
    mean: Number | None = key(None, "Rescales the values to this mean over the horizon.")


Values = Annotated[list[Number], Field(min_length=1)]


class StepSeries(Section):
    values: Values = key(..., "One after another from the start.")
    step_min: Positive = key(60.0, "How long each value holds.", "min")


class UniformSeries(Section):
    uniform: tuple[Number, Number] = key(..., "The lowest and highest value; drawn for each slot and site.")


class SolarSeries(Section):
    solar: Amount = key(..., "The clear-sky peak of a daylight curve under random, persistent cloud.")


_TABLE_ENDINGS = (".csv", ".xlsx", ".parquet", ".zip", ".gz", ".bz2", ".xz")


def _series_form(value: Any) -> str | None:
    if isinstance(value, dict):
        named = [form for form in ("file", "values", "uniform", "solar") if form in value]
        return f"<{named[0]}>" if named else None
    if isinstance(value, InMemory) or (isinstance(value, str) and value.lower().endswith(_TABLE_ENDINGS)):
        return "<path>"
    return "<list>" if isinstance(value, list) else "<number>"


SeriesKeys = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[Values, Tag("<list>")]
    | Annotated[StepSeries, Tag("<values>")]
    | Annotated[UniformSeries, Tag("<uniform>")]
    | Annotated[SolarSeries, Tag("<solar>")]
    | Annotated[FileSeries, Tag("<file>")]
    | Annotated[FileName, Tag("<path>")],
    forms(_series_form, "a number, a list, or a mapping with one of the keys file, values, uniform and solar"),
]


def table_form(value: Any) -> str | None:
    """For keys that take a file, or the same content written out."""
    if isinstance(value, dict):
        return "<table>" if isinstance(value.get("file"), str | InMemory) else "<mapping>"
    return "<list>" if isinstance(value, list) else "<path>" if isinstance(value, str | InMemory) else None


AsPath = Annotated[FileName, Tag("<path>")]
AsTable = Annotated[TableKeys, Tag("<table>")]
