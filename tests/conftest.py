import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=30, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which may not be redistributed with the project."""
    if not os.environ.get("ROADWATT_DATA"):
        pytest.skip("ROADWATT_DATA is not set")
    return Path(os.environ["ROADWATT_DATA"])


@pytest.fixture(scope="session")
def cases():
    """The folder of scenarios that are small enough to check on paper."""
    return Path(__file__).parent / "cases"
