"""`report.html`: one page that works offline, built from a result folder alone."""

from pathlib import Path

from jinja2 import Environment, PackageLoader

from roadwatt.outputs.report_page import table
from roadwatt.outputs.results import Results
from roadwatt.outputs.words import number


def write_report(results: Results, directory: Path) -> None:
    """Write `report.html` and `figures/<name>.png` into an empty directory."""
    rows = results.intervals().itertuples(index=False) if "summary" in results.tables else ()
    cells = ([number(cell) if isinstance(cell, float) else cell for cell in row] for row in rows)
    template = Environment(loader=PackageLoader("roadwatt.outputs"), autoescape=True).get_template("report.html")
    html = template.render(name=results.info["name"], table=table("Measures", (), cells, "summary"))
    (directory / "report.html").write_text(html, encoding="utf-8")
