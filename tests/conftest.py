import warnings

import pytest
from hypothesis import settings

from qdisc import QdiscWarning

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def unwarned():
    """For tests whose odd rows rightly draw qdisc's own warnings. Any other warning still fails."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QdiscWarning)
        yield


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="in.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
