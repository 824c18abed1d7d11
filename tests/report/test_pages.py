"""Flower's pages and the report, in a real browser."""

import shlex
from random import Random
from urllib.parse import urlsplit

import pytest

from qsat.cluster.network import free_port
from tests.support import formulas
from tests.support.browser import count_of, requests_of, start_browser, text_of
from tests.support.lab import ENDLESS, LONG, fetch, wait_for

NAME = "<img src=x onerror=alert(1)>&amp;\"{{x}}'.cnf"


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    with start_browser(tmp_path_factory.mktemp("browser")) as own:
        yield own


@pytest.fixture
def browser(chromium):
    """With empty logs, and without the last test's page, which may still be polling."""
    chromium.get("about:blank")
    requests_of(chromium)
    chromium.get_log("browser")
    return chromium


def test_flower_follows_a_running_job(lab, browser):
    port = free_port()
    lab.serve("--flower-port", port)
    lab.add_workers(2)
    wait_for(lambda: fetch(port, "/jobs"))
    options = {"strategy": "split", "restart_on": "aborts", "restart_base": 2, "resplit_after": 0.4}
    job = lab.client.submit(LONG, name=NAME, **options)
    browser.get(f"http://127.0.0.1:{port}/tasks")
    wait_for(lambda: browser.refresh() or "conflicts so far" in rows_of(browser))
    assert f"{NAME} · job {job.id} · trail [" in rows_of(browser)
    assert "schedule" not in text_of(browser)

    browser.find_element("link text", "Jobs").click()
    assert NAME in text_of(browser)
    browser.execute_script(f"document.querySelector('a[href$=\"{job.id}\"]').click()")
    wait_for(lambda: count_of(browser, "figure svg") == 4 and count_of(browser, "line.mark"))
    wait_for(lambda: count_of(browser, "rect.running") and count_of(browser, "rect.solved"))
    assert NAME in text_of(browser)
    assert not count_of(browser, "main img")
    assert 'qsat_job_machines{file="<img src=x onerror=alert(1)>&amp;\\"' in fetch(port, "/metrics")
    job.cancel()
    wait_for(lambda: "CANCELLED" in text_of(browser))
    assert {urlsplit(url).netloc for url in requests_of(browser)} == {f"127.0.0.1:{port}"}
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]

    browser.get(f"http://127.0.0.1:{port}/jobs/%3Cb%3E")
    assert "no job '<b>'" in text_of(browser)


def rows_of(browser):
    wait_for(lambda: count_of(browser, "tbody td") and "Loading" not in text_of(browser))
    return browser.execute_script("return document.querySelector('tbody').textContent")


def test_a_report_stands_alone_and_says_how_to_repeat_the_run(lab, browser):
    path = lab.write(formulas.random_3sat(Random(1), 300, ratio=4.5), NAME)
    flags = ["--strategy=split", "--split-after=0.0", "--seed=7", "--no-vivify"]
    assert lab.run("submit", path.name, *flags, "--report", "out.html").returncode == 20
    browser.get((lab.folder / "out.html").as_uri())
    assert (count_of(browser, "figure svg"), count_of(browser, "img, script")) == (4, 0)
    assert count_of(browser, "rect.closed") > 2
    assert not requests_of(browser)
    assert "numba 0." in text_of(browser)
    command = shlex.split(browser.find_element("css selector", "td code").text)
    assert command == ["qsat", "submit", "--fresh", *flags, "--", NAME]


def test_report_writes_any_job_and_no_password(lab):
    lab.serve()
    job = lab.client.submit([[1]])
    assert lab.run("report", job.id).returncode == 0
    page = (lab.folder / f"{job.id}.html").read_text()
    assert "has not been split" in page
    assert urlsplit(lab.url).password not in page
    assert "cannot write the report" in lab.run("report", job.id, "-o", "absent/x").stderr


def test_a_private_cluster_can_have_flower(lab):
    port = free_port()
    submit = lab.start(
        "submit", lab.write(ENDLESS), "--no-factor", "--flower", "--flower-port", port
    )
    wait_for(lambda: "formula.cnf" in fetch(port, "/jobs"))
    submit.kill()
    wait_for(lambda: not fetch(port, "/jobs"))
