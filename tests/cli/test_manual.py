"""The pages that a reader follows from top to bottom."""

from pathlib import Path

import pytest

from support.manual import ROOT, follow, is_quoted_from, pictures


@pytest.mark.parametrize(
    ("page", "outputs"), [("README.md", 1), ("docs/tutorial.md", 11), ("docs/gallery.md", 0)]
)
@pytest.mark.slow
def test_a_page_prints_what_it_quotes_and_draws_what_it_shows(page, outputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quotes = follow(page)
    assert len(quotes) == outputs
    for quote, printed in quotes:
        assert is_quoted_from(quote, printed), f"quoted:\n{quote}\nprinted:\n{printed}"
    assert set(pictures(page)) == {file.name for file in Path().glob("*.png")}
    assert all((ROOT / "docs/images" / name).exists() for name in pictures(page))


@pytest.mark.parametrize(
    ("quote", "agrees"),
    [
        ("nbk 10/10 2,100 1e-3\n...\nis refuted", True),
        ("nbk 9/10 2,117", False),
        ("nbk 10/10 2,400", False),
        ("is not refuted", False),
        ("is refuted\n...\nnbk", False),
    ],
)
def test_a_quote_may_differ_only_in_last_digits_and_seconds(quote, agrees):
    assert is_quoted_from(quote, "nbk  10/10  2,117  6.4e-4\nYour theorem is\nrefuted") == agrees
