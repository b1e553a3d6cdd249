import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from bregsweep.analysis.report import write_report
from support.datasets import along, as_tree, blank, end_as, geometric

NAME = "<b>x"
SCRIPT = "<script>console.error(1)</script><img src=missing.png>"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def failed(message="boom"):
    """An experiment with tables and next to nothing to draw."""
    runs = blank(solver=["nbk"])
    end_as(runs, "failed", message)
    return runs


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    runs = geometric(along("solver", [0.1, 0.3]), matrix=[NAME], solver=["nbk", NAME])
    end_as(runs, "failed", SCRIPT, solver="nbk", seed=[0, 1])
    end_as(runs, "pending", solver="nbk", seed=2)
    tree = as_tree({NAME: runs, "..": blank()}, name=NAME)
    tree.attrs["environments"]["0"]["code"] = {"mine.py:Step": "12ab", "mine.py:claim": "34cd"}
    return write_report(tree, tmp_path_factory.mktemp("report") / "new" / "folder")


def test_the_page_alone_shows_in_a_browser_with_names_as_text(page, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    address = shutil.copy(page, tmp_path / "alone.html").as_uri()
    requests, complaints = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        tab = browser.new_page(viewport={"width": 400, "height": 800})
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("console", lambda message: complaints.append(message.text))
        tab.on("pageerror", lambda error: complaints.append(error))
        tab.goto(address)
        assert tab.inner_text("h1") == NAME
        assert tab.locator("h2").first.inner_text() == "Findings"
        order = ["#overview img", "#overview table", "#findings li", ".beside"]
        tops = [tab.locator(part).first.bounding_box()["y"] for part in order]
        assert tops == sorted(tops)
        assert tab.inner_text("#failures pre") == SCRIPT
        assert tab.locator("b, script").count() == 0
        assert tab.evaluate("[...document.images].map(image => image.naturalWidth)") == [1400] * 4
        assert tab.evaluate("document.documentElement.scrollWidth") <= 400
        # A long heading wraps before it makes the scoreboard scroll.
        heading, cell = (tab.locator(f"#overview {one}").first for one in ("th", "td"))
        assert heading.bounding_box()["height"] > 1.5 * cell.bounding_box()["height"]
        tab.set_viewport_size({"width": 1300, "height": 800})
        figure, words = (
            tab.locator(f".beside {one}").first.bounding_box() for one in ("img", "ul")
        )
        assert words["x"] >= figure["x"] + figure["width"]
        assert figure["y"] - 20 < words["y"] < figure["y"] + figure["height"]
        browser.close()
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []


def test_failures_pending_runs_and_provenance_are_stated(page):
    html = page.read_text("utf-8")
    assert "2 runs failed, such as &lt;b&gt;x, nbk, seed = 0" in html
    assert "left out: 21 runs" in html
    assert re.search(r"9 runs</strong> with\s+bregsweep 0.1.0, python 3.11.7, cpu Test CPU", html)
    assert "CPU. Hashes of your code: mine.py:Step 12ab, mine.py:claim 34cd." in html


def test_a_timeout_in_a_users_code_is_shown_with_the_failures(tmp_path):
    runs = failed()
    end_as(runs, "timeout", "hung at mine.py, line 7", seed=[1, 2])
    end_as(runs, "timeout", seed=3)
    runs["failure"].loc[{"seed": 3}] = 0
    html = write_report(as_tree({"a": runs}), tmp_path).read_text("utf-8")
    assert "2 runs timed out, such as nbk, seed = 1:</p>\n<pre>hung at mine.py, line 7" in html
    assert html.count("such as") == 2


def test_an_unknown_baseline_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(ValueError, match="Did you mean 'nbk'"):
        write_report(as_tree({"a": failed()}), tmp_path / "new", baseline="nbkk")
    assert not (tmp_path / "new").exists()


def test_the_files_are_exactly_those_linked_and_have_plain_names(page):
    links = set(re.findall(r'<a href="([^#"]+)"', page.read_text("utf-8")))
    files = {str(path.relative_to(page.parent)) for path in page.parent.glob("*/*")}
    assert links == files
    assert {"figures/1-b-x-rates-1.pdf", "tables/1-b-x-summary.csv"} <= files
    assert b"/Type3" not in (page.parent / "figures/1-b-x-rates-1.pdf").read_bytes()


def test_a_foreign_page_is_left_alone(tmp_path):
    (tmp_path / "index.html").write_bytes(b"my th\xe8se on bregsweep")
    with pytest.raises(FileExistsError, match="not a bregsweep report"):
        write_report(as_tree({"a": failed()}), tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"my th\xe8se on bregsweep"]


def test_a_new_report_replaces_its_own_files_and_no_others(tmp_path):
    write_report(as_tree({"old": failed('href="tables/1-mine.csv"')}), tmp_path)
    (tmp_path / "tables/1-mine.csv").touch()
    write_report(as_tree({"new": failed()}), tmp_path)
    stems = {path.stem for path in (tmp_path / "tables").iterdir()}
    assert stems == {"0-scoreboard", "1-mine", "1-new-summary", "1-new-means"}


def test_the_same_store_gives_the_same_bytes(tmp_path):
    runs = geometric(along("seed", [0.1, 0.2, 0.3, 0.4, 0.5]), solver=["nbk"])
    contents = []
    for folder in (tmp_path / "a", tmp_path / "b"):
        write_report(as_tree({"a": runs}), folder)
        contents.append({path.name: path.read_bytes() for path in folder.rglob("*.*")})
    assert contents[0] == contents[1]


def test_a_thousand_settings_make_a_short_page_and_a_whole_csv(tmp_path):
    runs = geometric(
        lambda runs: runs.lam * runs.sigma,
        nonzeros=range(1, 11),
        lam=range(1, 11),
        sigma=range(1, 11),
        solver=["nbk"],
        seed=[0],
        max_iter=30,
    )
    html = write_report(as_tree({"a": runs}), tmp_path).read_text("utf-8")
    assert html.count("<figure>") <= 1 + 8
    overview, experiment = html.split('<section id="experiment-1-a">')
    assert overview.count("<li>") <= 5
    assert experiment.count("<li>") <= 8
    assert "The CSV file has 800 more rows." in html
    assert len((tmp_path / "tables/1-a-summary.csv").read_text().splitlines()) == 1001
