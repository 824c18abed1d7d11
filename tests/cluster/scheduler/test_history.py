"""What the scheduler notes of a job for people: its figures and its events."""

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.history import MOST_EVENTS
from qsat.cluster.protocol.messages import Refuted
from qsat.engines.figures import Gauges
from qsat.report.history import periods
from tests.support.night import Night
from tests.support.simulated import splitting


def words_of(night):
    return [event.text for event in night.ledger.history.timeline]


def test_each_change_is_one_event():
    night = Night(["a", "b", "c", "d", "e"])
    night.run_until(30)
    night.simplify(1000)
    night.run_until(60)
    night.present -= {"b", "c"}
    night.run_until(90)
    night.present.add("c")
    night.run_until(120)
    assert words_of(night) == [
        f"strategy: {night.ledger.job.plan}",
        "a, b, c and 2 more joined",
        "simplified to 1,000 variables and 4,000 clauses",
        "b and c left",
        "c joined",
    ]


def test_the_last_machine_left_when_it_was_last_heard_and_not_when_that_was_noticed():
    night = Night(["a", "b"])
    night.present = {"a"}
    night.run_until(100)
    went, night.present = night.now, {"b"}
    night.tick(40_000)
    left, joined = night.ledger.history.timeline[-2:]
    assert (left.text, joined.text) == ("a left", "b joined")
    assert went <= left.seconds <= went + 5 < 40_000 < joined.seconds


def test_machines_that_come_and_go_push_out_no_other_event():
    night = Night(["a", "b"], slots=1)
    night.run_until(5)
    night.simplify(1000)
    for _ in range(3 * MOST_EVENTS):
        night.present ^= {"b"}
        night.tick(60)
    assert len(words := words_of(night)) == 2 + 2 * MOST_EVENTS
    assert words[1].startswith("simplified")


def test_a_machine_between_two_subproblems_has_not_left():
    simulated = splitting(workers=2, split_after=999, resplit_after=999)
    (task,) = simulated.tick()
    simulated.reports.append(Refuted(token=task.lease.token, core=(1,)))
    for _ in range(3):
        simulated.tick(10)
    assert "left" not in simulated.ledger.history.events


def test_the_size_is_the_leads_and_the_records_are_anyones():
    simulated = splitting(workers=2, strategy="portfolio")
    simulated.tick()
    lead, member = Gauges(90, 300, 5, 2, 7, is_lead=True), Gauges(80, 400, 9, 4, 3)
    for gauges in (lead, member, member._replace(units=0, fewest_false=None)):
        simulated.reports.append(Effort(worker="w0", gauges=gauges))
        simulated.tick()
    search = simulated.job.search
    assert (search.variables, search.clauses, search.units, search.fewest_false) == (90, 300, 4, 3)
    assert simulated.job.effort.gauges is None


def test_glue_and_size_are_of_what_was_learned_lately():
    simulated = splitting(workers=1, strategy="portfolio")
    for glue in (20, 4):
        learning = {"learned": 10, "learned_glue": 10 * glue, "learned_literals": 30 * glue}
        simulated.reports.append(Effort(worker="w0", conflicts=10, **learning))
        simulated.tick(2)
    assert (simulated.job.search.glue, simulated.job.search.size) == (4, 12)


def test_periods_are_few_and_lose_no_conflict():
    night = Night(["a"])
    night.run_until(9 * 3600)
    shown = periods(night.details(), 10)
    assert 5 < len(shown) <= 11
    assert round(sum(p.rate * (p.end - p.start) for p in shown)) == night.samples[-1].conflicts
