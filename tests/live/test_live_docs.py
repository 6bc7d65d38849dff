"""The examples in the manual that need real switches."""

import pytest

from tests.manual import PAGES, needs_live, run_examples


@pytest.mark.parametrize("page", list(filter(needs_live, PAGES)), ids=str)
def test_examples(page, tmp_path, monkeypatch, capsys):
    run_examples(page, tmp_path, monkeypatch, capsys)
