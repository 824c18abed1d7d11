"""The compiled dialect, and the cache of machine code."""

import gc
import os
import shutil
import subprocess
import sys
from array import array

import pytest

from qsat.native import new
from tests.native.sample import shapes
from tests.support.lab import QSAT, ROOT, Lab, child_of, is_gone, wait_for


def test_python_and_compiled_code_see_the_same_fields():
    box = new(shapes.Box)
    box.ratio = 0.5
    assert shapes.scale(box, 10_000.0, True) == 2.0
    assert box.flag is True


def test_narrow_fields_widen_by_their_sign_and_structs_are_copied_into_vectors():
    box = new(shapes.Box)
    box.pair.large = 2**32 - 1
    assert shapes.sum_copies(box, 3) == 3 * (2**32 - 1) + (0 - 1 - 2)


def test_a_vector_grows_and_is_drained():
    box, numbers = new(shapes.Box), array("i", range(-50_000, 50_000))
    shapes.push_all(box, numbers)
    assert box.numbers.drain_into(array("i")) == numbers
    assert not box.numbers


@pytest.mark.parametrize("buffer", [b"abc", bytearray(b"abc"), array("B", b"abc")])
def test_any_buffer_is_a_span(buffer):
    assert shapes.byte_at(buffer, 2) == ord("c")


def test_a_struct_in_a_cycle_has_its_inner_vectors_released_once_and_first():
    sizes = []
    cycle = [new(shapes.Box, lambda box: sizes.append(len(box.numbers.drain_into(array("i")))))]
    shapes.push_all(cycle[0], array("i", range(5)))
    cycle.append(cycle)
    del cycle
    gc.collect()
    assert sizes == [5]


def test_running_out_of_room_is_an_exception():
    with pytest.raises(MemoryError):
        shapes.reserve(new(shapes.Box), 2**40)


@pytest.fixture
def python(tmp_path):
    """Runs a line of Python beside a copy of the sample package, with an empty cache."""
    shutil.copytree(ROOT / "tests/native/sample", tmp_path / "sample")
    start = (
        "import logging, sys; logging.basicConfig(level='INFO'); sys.path.insert(0, '.');"
        "from sample.shapes import *"
    )

    def run(code, **variables):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, "-B", "-c", f"{start}; {code}"]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


@pytest.mark.slow
def test_code_is_compiled_once_and_again_when_edited_or_damaged(python, tmp_path):
    code = "print(byte_at(b'a', 0), 'numba' in sys.modules)"
    first, second = python(code), python(code)
    assert first.stdout == second.stdout == "97 False\n"
    assert "compiling sample" in first.stderr
    assert second.stderr == ""

    (cached,) = (tmp_path / "cache/qsat").glob("*.o")
    cached.write_bytes(cached.read_bytes()[:-100])
    assert python(code).stdout == "97 False\n"

    source = tmp_path / "sample/shapes.py"
    source.write_text(source.read_text().replace("return text[index]", "return text[index] + 1"))
    assert python(code).stdout == "98 False\n"


def test_a_cache_that_cannot_be_written_only_costs_time(python, tmp_path):
    (tmp_path / "cache").write_text("a file, where a folder should be")
    done = python("print(byte_at(b'a', 0))")
    assert done.stdout == "97\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.slow
def test_a_file_system_without_locks_still_has_a_cache(python):
    refuse = "import filelock; filelock.FileLock.acquire = lambda *_, **__: open('/no/locks')"
    assert python(f"{refuse}; print(byte_at(b'a', 0))").stdout == "97\n"
    assert python("byte_at(b'a', 0)").stderr == ""


@pytest.mark.slow
def test_the_compiler_ends_with_its_caller(tmp_path):
    sample = shutil.copytree(ROOT / "tests/native/sample", tmp_path / "sample")
    (sample / "stuck.py").write_text("import time; open('begun', 'w').close(); time.sleep(9999)")
    code = "import sys; sys.path.insert(0, '.'); from sample.shapes import *; byte_at(b'a', 0)"
    with Lab(tmp_path) as lab:
        caller = lab.start("-c", code, program=[sys.executable])
        wait_for((tmp_path / "begun").exists, seconds=120)
        compiler = child_of(caller)
        caller.kill()
        caller.wait()
        wait_for(lambda: is_gone(compiler))


@pytest.mark.slow
def test_a_compiler_that_is_killed_is_an_error_of_one_line(tmp_path):
    with Lab(tmp_path) as lab:
        lab.environment["NUMBA_CACHE_DIR"] = str(tmp_path)
        solve = lab.start("solve", lab.write([[1]]), "--quiet")
        child_of(solve).kill()
        assert solve.wait(60) == 1
    (line,) = solve.log.read_text().splitlines()
    assert line.startswith("qsat: error: could not compile qsat.formula: the compiler")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_compiler_that_runs_out_of_memory_says_so(tmp_path):
    with Lab(tmp_path) as lab:
        lab.environment["NUMBA_CACHE_DIR"] = str(tmp_path)
        limited = ["sh", "-c", 'ulimit -v 300000; exec "$@"', "sh", *QSAT]
        done = lab.run("solve", lab.write([[1]]), "--quiet", program=limited)
    (line,) = done.stderr.splitlines()
    assert "out of memory" in line


def test_the_checked_build_catches_an_index_out_of_range(python):
    done = python("byte_at(b'a', 1)", NUMBA_BOUNDSCHECK="1")
    assert "AssertionError" in done.stderr
    assert "in compiled code: __getitem__" in done.stderr
