import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "crmcore",
    max_examples=int(os.environ.get("CRMCORE_EXAMPLES", "25")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("crmcore")


@pytest.fixture
def outside_data():
    if not os.environ.get("CRMCORE_DATA"):
        pytest.skip("CRMCORE_DATA does not name the folder of outside data")
    return Path(os.environ["CRMCORE_DATA"])
