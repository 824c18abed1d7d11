"""What a private cluster leaves on the disk."""

import pytest

from tests.support.lab import ENDLESS, posix_only, wait_for


@posix_only
@pytest.mark.slow
def test_the_pieces_of_a_proof_go_even_if_submit_is_killed(lab):
    path = lab.write(ENDLESS)
    submit = lab.start("submit", path, "--no-factor", "--slots", 1, "--proof", "proof")
    (spool,) = wait_for(lambda: list(lab.folder.glob(".qsat-*/*.spool")), seconds=60)
    submit.kill()
    wait_for(lambda: not spool.parent.exists())
