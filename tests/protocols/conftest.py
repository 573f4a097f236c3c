import pytest

import testbed
from testbed.protocols.node import Protocol


@pytest.fixture(autouse=True)
def exported(monkeypatch):
    monkeypatch.setattr(testbed, "Protocol", Protocol, raising=False)
