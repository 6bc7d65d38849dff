"""The `live_network` fixture. pytest loads this in every project, so it imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import pytest

import testbed


@pytest.fixture
def live_network() -> Iterator[Callable[..., testbed.Network]]:
    """Takes the arguments of `testbed.up`, and gives a network that ends with the test."""
    with ExitStack() as networks:

        def start(*arguments: Any, **options: Any) -> testbed.Network:
            return networks.enter_context(testbed.up(*arguments, **options))

        yield start
