"""The command line as a user runs it, and what it leaves on disk."""

import subprocess
import sys

import pandas as pd

COMMAND = [sys.executable, "-m", "roadwatt"]


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options)


def assert_same_tables(folder, other):
    tables = sorted(path.parent.name for path in folder.glob("*/part-000000.parquet"))
    assert "summary" in tables
    assert tables == sorted(path.parent.name for path in other.glob("*/part-000000.parquet"))
    for table in tables:
        pd.testing.assert_frame_equal(pd.read_parquet(folder / table), pd.read_parquet(other / table), check_exact=True)
