"""Fixtures that most tests use."""

import pytest
from rig.chat import Chat
from rig.site import Site
from rig.stores import Moto, Redis


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as site:
        yield site


@pytest.fixture
def chat():
    with Chat() as chat:
        yield chat


@pytest.fixture(scope="session")
def moto():
    with Moto() as moto:
        yield moto


@pytest.fixture(scope="session")
def redis():
    with Redis() as redis:
        yield redis
