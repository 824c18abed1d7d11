"""What people are told about a running job."""

import html
import json
import re
from dataclasses import replace
from random import Random

import pytest

from qsat.cluster.protocol import history
from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.messages import Refuted
from qsat.proof.growth import Growth
from qsat.report.jobs import headline, search_facts
from qsat.report.terminal.live import live_lines, plain_line, status_text
from qsat.report.web.contributions import time_spent
from qsat.report.web.metrics import JobMetrics
from qsat.report.web.pages import job_section, report
from tests.support import formulas
from tests.support.lab import ENDLESS, LONG, screen_of, wait_for
from tests.support.night import Night
from tests.support.simulated import halves, splitting


def test_a_terminal_shows_an_estimate_and_a_row_for_each_machine(cluster):
    rows = [worker.name for worker in cluster.workers]
    words = ["submit", cluster.write(LONG), "--strategy", "split"]
    estimate = r"time left: [\d,]+ \w+ to [\d,]+ \w+"
    submit = screen_of(cluster, *words, stream="stderr", until=[*rows, estimate, "at depth"])
    assert submit.stdout.read().endswith("was cancelled\ns UNKNOWN\n")


def test_a_portfolio_shows_its_search_and_no_tree_and_a_pipe_gets_plain_lines(cluster):
    words = ["submit", cluster.write(ENDLESS), "--no-factor", "--strategy", "portfolio"]
    submit = cluster.start(*words)
    wait_for(lambda: re.search("joined\n(?s:.*)variables left .*; glue ", submit.log.read_text()))
    job = cluster.client.jobs()[-1].id
    screen_of(
        cluster, "status", job, "--watch", stream="stdout", until=["the lead", "member", "glue"]
    )
    screen_of(cluster, "status", "--watch", stream="stdout", until=[job, "WORKER"])
    plain, listed = (cluster.start("status", job, "--watch", *flags) for flags in ([], ["--json"]))
    assert plain.stdout.readline().startswith("running: time ")
    assert json.loads(listed.stdout.readline())["seconds_left"] is None
    cluster.client.job(job).cancel()
    assert (plain.wait(30), listed.wait(30), submit.wait(30)) == (0, 0, 0)
    assert "cancelled" in plain.stdout.read()
    assert not re.search("refuted|time left|subproblems", submit.log.read_text())
    assert submit.log.read_text().count("strategy: ") == 1
    assert all(
        line[:2] == "c " and line.isprintable() for line in submit.log.read_text().splitlines()
    )


def test_every_view_has_the_same_figures_and_events(cluster):
    halved = [half for n, (a, *b) in enumerate(ENDLESS, 901) for half in ([a, n], [*b, -n])]
    job = cluster.client.submit(halved, strategy="portfolio", eliminate_interval=100)

    def has_all():
        progress = job.progress()
        kinds, search = {event.kind for event in progress.events}, progress.search
        return "simplified" in kinds and search.imports_used and search.glue and search.fewest_false

    wait_for(has_all, 60)
    job.cancel()
    wait_for(lambda: not cluster.busy())
    progress, shown = job.progress(), cluster.run("status", job.id).stdout
    search, facts, page = progress.search, search_facts(progress), report(job.details())
    assert search.variables < 1500 and 1 < search.glue < search.size
    assert facts["variables left"] == f"{search.variables:,} of {900 + len(ENDLESS):,}"
    assert len(facts) == 8 and "refuted" not in shown
    for name, value in facts.items():
        assert re.search(f"{name} +{value}\n", shown) and f"<dt>{name}</dt><dd>{value}<" in page
    assert {event.kind for event in progress.events} >= {"joined", "strategy", "simplified"}
    assert all(event.text in page for event in progress.events)
    assert progress.events[-1].text in shown
    fields = json.loads(cluster.run("status", job.id, "--json").stdout)
    assert fields["search"].items() <= vars(search).items()
    assert [event["text"] for event in fields["events"]] == [e.text for e in progress.events]
    samples = [s for family in JobMetrics(cluster.client).collect() for s in family.samples]
    gauges = {s.name: s.value for s in samples if s.labels.get("id") == job.id}
    assert gauges["qsat_job_variables_left"] == search.variables
    assert gauges["qsat_job_learned_glue"] == search.glue
    assert gauges["qsat_job_imported_clauses_used"] == search.imports_used


@pytest.mark.slow
def test_a_job_that_has_lost_its_last_machine_says_so(lab):
    lab.serve()
    (worker,) = lab.add_workers()
    job = lab.submit_endless()
    wait_for(lambda: job.progress().rate)
    lab.kill(worker)
    wait_for(lambda: not job.progress().machines)
    progress = job.progress()
    assert (progress.rate, progress.events[-1].text) == (0, f"{worker.name} left")
    assert lab.client.jobs()[0].running == 0
    later = replace(job.details(), now=lab.client.now() + 600)
    assert "no machine has worked on it for 10 min" in plain_line(later)


def test_the_size_and_the_warning_of_a_proof_are_shown():
    night = Night(["a"])
    night.run_until(5)
    details = replace(night.details(), proof=Growth(2 * 10**9, 3e6, "the disk is <small>"))
    for view in (plain_line, status_text, job_section, lambda d: " ".join(live_lines(d))):
        assert str(details.proof) in view(details)
        assert "the disk is <small>" in html.unescape(view(details))


def test_a_small_tree_beside_a_portfolio_is_not_the_headline():
    night = Night(["a", "b"], slots=4, strategy="auto")
    night.run_until(5)
    assert "Tree" not in job_section(night.details())
    assert 'class="aborted"' not in job_section(night.details())
    night.simplify(1234)
    night.run_until(30)
    page, lines = job_section(night.details()), live_lines(night.details())
    assert page.index("<h2>Search") < page.index("<h2>Tree")
    assert "variables left" in headline(night.ledger.job)
    assert any(line.startswith("a tree beside it") for line in lines)
    assert "no estimate" not in " ".join([page, *lines, plain_line(night.details())])


def test_the_time_of_each_worker_is_told_apart(cluster):
    formula = formulas.random_3sat(Random(1), 300, ratio=4.5)

    def run_that_both_have_shared():
        """If one worker is held up for a second, the other finishes alone."""
        job = cluster.client.submit(formula, strategy="split", fresh=True)
        job.result(60)
        details = job.details()
        assert details.history.samples[-1].refuted_share == 1
        spent = [time_spent(machine.effort, False) for machine in details.history.machines.values()]
        return [row["solved"] > 0 and row["load"] > 0 for row in spent] == [True, True] and details

    assert wait_for(run_that_both_have_shared).job.closed > 1


def test_the_estimate_follows_the_refuted_share():
    simulated = splitting(workers=1, resplit_after=999)
    (root,) = simulated.tick()
    simulated.begin(root)
    simulated.tick(4)
    assert simulated.job.time_left is None
    simulated.reports += [halves(root.lease, 1), Refuted(token=root.lease.token, core=(1,))]
    simulated.tick(4)
    least, most = simulated.job.time_left
    assert 1 < least < 8 < most < 30


def test_a_year_of_history_is_bounded():
    simulated, samples = splitting(workers=1), 0
    while simulated.now < 365 * 86_400:
        simulated.reports.append(Effort(worker=f"{simulated.now}-x", conflicts=1))
        simulated.tick(max(0.1, simulated.now / 90))
        samples += len(simulated.ledger.history.samples)
    assert 500 < samples < history.MOST_SAMPLES
    assert len(simulated.ledger.history.machines) == history.MOST_MACHINES + 1
