"""The page in headless Chromium."""

import csv
import shutil

import numpy as np
import pytest
from harness import run

HOSTILE = [
    "<script>window.injected = 1</script>",
    '"><img src=missing.png onerror="window.injected = 1">',
    "</td></table><h1 id=injected>{{ 7 * 7 }}",
    "$x$ &amp; 基因",
]
EFFECT = "<i id=injected>$\\beta$</i>"


@pytest.fixture
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    with api.sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as chromium:
        yield chromium


def test_the_page_works_alone_and_keeps_text_as_text(browser, tmp_path):
    random = np.random.default_rng(1)
    names = [*HOSTILE, *(f"g{number}" for number in range(56))]
    p = ["1e-400", "3e-450", "2e-9", "0.001", *random.random(56).tolist()]
    effects = ["NA", *(10 * random.normal(size=59)).tolist()]
    with open(tmp_path / "in.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([(HOSTILE[0], EFFECT, "p"), *zip(names, effects, p, strict=True)])
    options = "--effect-column", 2, "--title", "</title>" + HOSTILE[0]
    done = run("report", "in.csv", "-o", "page.html", *options, cwd=tmp_path)
    assert done.status == 0, done.err

    page, faults, requests = browser.new_page(viewport={"width": 375, "height": 700}), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    address = (tmp_path / "page.html").as_uri()
    page.goto(address)

    def shown():
        return page.locator("#rows tbody tr:visible td:first-child").all_text_contents()

    by_p = [names[1], names[0], *(name for _, name in sorted(zip(map(float, p[2:]), names[2:], strict=True)))]
    by_effect = [name for _, name in sorted(zip(effects[1:], names[1:], strict=True))]
    assert shown() == by_p
    page.get_by_role("button", name=EFFECT).click()
    assert shown() == [*by_effect, names[0]]
    page.get_by_role("button", name=EFFECT).click()
    assert shown() == [*by_effect[::-1], names[0]]
    page.get_by_role("button", name="p-value").click()
    assert shown() == by_p
    page.get_by_label("Search").fill("基因 $X$")
    assert shown() == [HOSTILE[3]]
    page.get_by_label("Search").fill("")
    assert len(shown()) == 60

    assert page.title() == "</title>" + HOSTILE[0]
    assert page.evaluate("window.injected") is None and page.locator("script").count() == 1
    images = page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth > 0 && i.alt.length > 30)")
    assert images == [True] * 6
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert not faults and [url for url in requests if not url.startswith("data:")] == [address]
