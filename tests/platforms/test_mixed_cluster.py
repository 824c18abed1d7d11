"""One job runs on workers of all platforms at once."""

from tests.platforms.pythons import OTHERS, each_other, with_others
from tests.support import formulas
from tests.support.lab import wait_for
from tests.support.proofs import binary_to_text, check_proof

pytestmark = with_others
FLAGS = "--no-factor", "--split-by", "activity", "--slice-conflicts", 1
"""Such short slices make a job last whose proof is small enough to check quickly."""


@each_other
def test_a_job_loses_the_worker_of_one_platform_and_ends_with_a_proof(lab, other):
    lab.serve()
    guests = {python: python.add_worker(lab) for python in OTHERS}
    names = {worker.name for worker in (*lab.add_workers(), *guests.values())}
    path, proof = lab.write(formulas.pigeonhole(8)), lab.folder / "proof"
    submit = lab.start("submit", path, *FLAGS, "--proof", proof)
    job = lab.client.job(wait_for(lab.client.jobs)[0].id)

    def all_are_searching():
        assert submit.poll() is None, "the job ended too soon"
        machines = job.details().history.machines
        reported = {name for name, machine in machines.items() if machine.effort.conflicts}
        return reported == names == lab.busy()

    wait_for(all_are_searching, seconds=120)
    lab.kill(guests[other])
    assert submit.wait() == 20
    check_proof(path.read_text(), binary_to_text(proof.read_bytes()))
