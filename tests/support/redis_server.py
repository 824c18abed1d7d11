"""A lab's own Redis: the system's `redis-server`, on loopback and on a socket file."""

import shutil
from contextlib import suppress

import pytest
import redis

from tests.support.lab import wait_for


def start_redis(lab, *settings):
    """Return a client of its administrator. Later settings override earlier ones."""
    if not shutil.which("redis-server"):
        pytest.skip("it needs redis-server")
    own = f"--port {lab.port} --bind 127.0.0.1 --unixsocket redis.sock --requirepass admin"
    lab.start(*own.split(), "--save", "", *settings, program=["redis-server"])
    administrator = redis.Redis("127.0.0.1", lab.port, password="admin", retry=None, protocol=2)

    def answers():
        with suppress(redis.ConnectionError):
            return administrator.ping()

    wait_for(answers)
    return administrator


def set_user(administrator, rules, password="secret"):
    """The account `qsat`."""
    words = ["reset", "resetchannels", "on", f">{password}", *rules.split()]
    administrator.execute_command("ACL", "SETUSER", "qsat", *words)
