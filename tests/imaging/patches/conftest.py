"""A crop with both smooth ground and fine detail."""

import pytest
from skimage import data


@pytest.fixture(scope="module")
def scene():
    return data.rocket()[180:308, 250:378]
