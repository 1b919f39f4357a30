"""Fixtures that the tests on other people's programs share."""

import pytest
from programs.image import Image
from programs.keycloak import Keycloak
from rig.site import Site


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as site:
        yield site


@pytest.fixture(scope="session")
def keycloak():
    """Keycloak is slow to start, so there is one, and tests keep apart by making realms."""
    with Keycloak() as keycloak:
        yield keycloak.wait()


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    return Image(tmp_path_factory.mktemp("image"))
