"""The scenarios that come with the package. `NAME.yaml` and `NAME-YEAR.yaml` keep any data in the folder `NAME`."""

from pathlib import Path

from roadwatt.models.errors import InputError, suggestion

_FOLDER = Path(__file__).parent / "examples"


def examples() -> dict[str, str]:
    """Each example's name, with the first line of its opening comment."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").strip()
        for path in sorted(_FOLDER.glob("*.yaml"))
    }


def example_files(name: str) -> list[Path]:
    """The scenario file, then its data files. Copies must keep their places relative to the scenario's folder."""
    known = examples()
    if name not in known:
        raise InputError(f"There is no example {name!r}.{suggestion(name, known)} The examples: {', '.join(known)}.")
    return [_FOLDER / f"{name}.yaml", *sorted((_FOLDER / name.rstrip("-0123456789")).glob("*"))]
