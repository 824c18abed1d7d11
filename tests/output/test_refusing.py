"""Which files may be replaced by an output, and which may not."""

import bz2
import gzip
import lzma
import os
from pathlib import Path

import pytest

from qsat.errors import OutputError
from qsat.output import RefusedError, refuse_loss
from qsat.output.descriptors import is_windows_device
from qsat.report.web.pages import standalone
from tests.support.lab import ROOT, WINDOWS, posix_only

MANY_LINES = b"1 -2 0\n" * 30_000
EARLIER = {
    "proof": [
        b"a\0",
        b"d\x02\x85\x01\0a\x04\0a\0",
        b"a\x02\x04\0" * 30_000,
        b"0\n",
        b"c by another solver\r\n1 2 0\r\nd 1 2 0\r\n-3",
        MANY_LINES + b"0\n",
    ],
    "LRAT proof": [
        b"3 0 1 2 0\n",
        b"4 d 1 0\n5 -1 2 0 3 -4 2 0\n6 0 5 2 0\n",
        b"9 d " + b"1 " * 99_999 + b"0\n",
    ],
    "core": [b"c qsat check --core\np cnf 1 2\n1 0\n-1 0\n"],
    "generated formula": [b"c qsat generate xor --seed 0\np cnf 1 1\n1 0\n"],
    "report": [standalone("f.cnf: job 1", "").encode()],
    "comparison": [standalone("qsat compare", "").encode()],
}
OTHERS = [
    *(path.read_bytes() for path in (ROOT / "tests/inputs").glob("*.cnf") if path.stat().st_size),
    MANY_LINES,
    b"aag 1 1 0 1 0\n2\n2\n",
    b"aig 3 2 0 1 1\n6\n\x02\0",
    b"# adder\nINPUT(a)\nOUTPUT(a)\n",
    b"a list of things to do\n",
    b"c only a comment\n",
    "dear diary".encode("utf-16-le"),
    b"data.txt" + bytes(500),
    b"s SATISFIABLE\nv 1 0\n",
    b"<!doctype html><title>My thesis</title>",
    b"1,2,3\n",
    b"\x1f\x8b but no archive",
]
PACKINGS = [bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]


@pytest.mark.parametrize("pack", PACKINGS)
@pytest.mark.parametrize("kind", EARLIER)
def test_only_an_earlier_output_of_the_same_kind_is_replaced(tmp_path, kind, pack):
    path = tmp_path / "file"
    for content in EARLIER[kind]:
        path.write_bytes(pack(content))
        refuse_loss(path, kind)
    for content in OTHERS + [own[0] for other, own in EARLIER.items() if other != kind]:
        path.write_bytes(pack(content))
        with pytest.raises(RefusedError, match="--force"):
            refuse_loss(path, kind)
        refuse_loss(path, kind, force=True)


def test_an_empty_file_is_replaced_unless_it_is_read_only(tmp_path):
    (path := tmp_path / "file").touch()
    refuse_loss(path, "proof")
    path.chmod(0o444)
    with pytest.raises(RefusedError, match="is read-only"):
        refuse_loss(path, "proof")


@posix_only
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_not_even_force_replaces_an_input_under_another_name(tmp_path, link):
    (given := tmp_path / "given").write_bytes(b"0\n")
    link(given, tmp_path / "other")
    with pytest.raises(RefusedError, match="also given"):
        refuse_loss(tmp_path / "other", "proof", [str(given)], force=True)


@posix_only
def test_two_outputs_cannot_share_a_file_that_is_yet_to_be_made(tmp_path):
    (tmp_path / "link").symlink_to("new")
    with pytest.raises(RefusedError, match="also given"):
        refuse_loss(tmp_path / "link", "core", [tmp_path / "new"])
    refuse_loss(Path(os.devnull), "core", [Path(os.devnull)])


@posix_only
def test_a_loop_of_links_is_an_error(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(OutputError, match="loop: cannot write the proof"):
        refuse_loss(tmp_path / "loop", "proof")


@pytest.mark.skipif(not WINDOWS, reason="only Windows has devices in every folder")
def test_a_name_that_is_a_device_by_accident_is_refused(tmp_path):
    if not is_windows_device(tmp_path / "nul.drat"):
        pytest.skip("Windows 11 takes it for a file")
    with pytest.raises(RefusedError, match="for a device"):
        refuse_loss(tmp_path / "nul.drat", "proof")
