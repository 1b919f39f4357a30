"""Rigs that the end-to-end tests share."""

import pytest

pytest.register_assert_rewrite("rig.store_suite")
