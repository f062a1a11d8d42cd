import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.paths import REFERENCE

# As the command does, and before numpy is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _forget_the_commands_logging():
    yield
    logging.getLogger("iqrat_cli").handlers.clear()
    logging.getLogger("iqrat_cli").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def reference() -> Path:
    """Data with known answers whose licence keeps it out of this repository."""
    if not REFERENCE.is_dir():
        if os.environ.get("IQRAT_NO_SKIPS"):
            pytest.fail(f"{REFERENCE} is missing")
        pytest.skip("no reference data beside the checkout")
    return REFERENCE
