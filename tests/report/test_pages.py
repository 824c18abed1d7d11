"""Flower's pages and the report, in a real browser."""

import json
import re
import shlex
from random import Random
from urllib.parse import urlsplit

import pytest

from qsat.cluster.network import free_port
from qsat.cluster.store import Store
from qsat.report.text import count
from tests.support import formulas
from tests.support.browser import count_of, requests_of, start_browser, text_of
from tests.support.lab import ENDLESS, LONG, fetch, wait_for
from tests.support.night import Night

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
    wait_for(lambda: "Split tree" in text_of(browser) and count_of(browser, "line.restart"))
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


@pytest.mark.slow
def test_a_night_of_a_portfolio_on_a_hundred_machines(lab, browser):
    lab.serve("--flower-port", port := free_port())
    names = [f"lab-{number:02}" for number in range(99)] + [NAME]
    night = Night(names, NAME, slots=1)
    night.run_until(60)
    night.simplify(1234)
    for name in names[:6]:
        night.present.remove(name)
        night.run_until(1.5 * night.now)
    night.ledger.job.findings = (f"symmetry in {NAME}",)
    wait_for(lambda: fetch(port, "/jobs"))
    night.store_in(Store(lab.url), lab.redis)

    browser.get(f"http://127.0.0.1:{port}/jobs/night")
    shown = text_of(browser)
    assert count_of(browser, "figure svg") == count_of(browser, "figure line.simplified") == 6
    assert "simplified to 1,234 variables" in shown and "lab-05 left" in shown
    assert f"symmetry in {NAME}" in shown and "refuted" not in shown.lower()
    assert not count_of(browser, "main img")
    browser.execute_script(
        "document.querySelector('details').open = true; window.old = live.firstChild"
    )
    wait_for(lambda: browser.execute_script("return old !== live.firstChild"))
    assert count_of(browser, "details[open]")

    browser.find_element("link text", "Machines").click()
    cells = "[...document.querySelectorAll('td.machine b')].map(each => each.textContent)"
    listed = json.loads(lab.run("workers", "--json", "--all").stdout)
    assert sorted(browser.execute_script(f"return {cells}")) == [m["name"] for m in listed]
    row = "document.querySelectorAll('td.machine')[arguments[0]].parentNode.textContent"
    table = lab.run("workers").stdout
    for machine in (m for m in listed if m["name"] in ("lab-00", "lab-50")):
        shown = browser.execute_script(f"return {row}", listed.index(machine))
        for fact in (*map(machine.get, ("system", "processor")), count(machine["conflicts"])):
            assert fact in shown and re.search(f"{machine['name']} .*{re.escape(fact)}", table)
    assert (len(listed), count_of(browser, ".state.working")) == (100, 94)
    assert not count_of(browser, "main img")
    metrics = fetch(port, "/metrics")
    assert 'qsat_machine_state{machine="lab-50",state="working"} 1' in metrics
    assert re.search(r'qsat_job_fewest_false_clauses\{.*id="night"\} [1-9]', metrics)


def rows_of(browser):
    wait_for(lambda: count_of(browser, "tbody td") and "Loading" not in text_of(browser))
    return browser.execute_script("return document.querySelector('tbody').textContent")


def test_a_report_stands_alone_and_says_how_to_repeat_the_run(lab, browser):
    path = lab.write(formulas.random_3sat(Random(1), 300, ratio=4.5), NAME)
    flags = ["--strategy=split", "--split-after=0.0", "--seed=7", "--no-vivify"]
    assert lab.run("submit", path.name, *flags, "--report", "out.html").returncode == 20
    browser.get((lab.folder / "out.html").as_uri())
    assert {"Refuted", "Split tree", "Conflicts a second"} <= set(text_of(browser).splitlines())
    assert not count_of(browser, "img, script")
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
    assert "No worker has reported yet" in page and "Split tree" not in page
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
