"""Machines and disks of a test's own, in namespaces. No packet can leave them."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.lab import QSAT


def _hold(lab, *command):
    """A process that keeps new namespaces alive."""
    words = ["sh", "-c", "echo && exec sleep 3600"]
    holder = lab.start(*words, program=command)
    if not holder.stdout.readline():
        pytest.skip(f"no namespaces can be made here: {holder.log.read_text()}")
    return holder.pid


def _require(*programs):
    if sys.platform != "linux" or not all(map(shutil.which, programs)):
        pytest.skip(f"it needs Linux with {', '.join(programs)}")


class Space:
    """Runs commands in the namespaces of one process."""

    def __init__(self, lab, pid, *kinds):
        self.lab, self.pid = lab, pid
        entry = ["nsenter", "-t", str(pid), "--preserve-credentials", "-U", *kinds]
        self.prefix = [*entry, "env", "-C", str(lab.folder)]

    def shell(self, script):
        subprocess.run([*self.prefix, "sh", "-ec", script], check=True)

    def start(self, *arguments, **how):
        return self.lab.start(*arguments, program=[*self.prefix, *QSAT], **how)

    def run(self, *arguments, **how):
        process = self.start(*arguments, **how)
        output, errors = process.communicate(timeout=120)[0], process.log.read_text()
        assert "Traceback" not in errors
        return subprocess.CompletedProcess(arguments, process.returncode, output, errors)

    def serve(self, *arguments):
        """Return the process, with the printed `url`."""
        server = self.start("serve", "--no-flower", "--port", self.lab.port, *arguments)
        line = server.stdout.readline()
        assert line.startswith("qsat worker --url "), server.log.read_text()
        server.url = line.split()[-1].strip("'")
        return server


class Site(Space):
    """Switches, and machines that share the lab's home folder."""

    def __init__(self, lab):
        _require("unshare", "nsenter", "ip", "hostname", "mount")
        super().__init__(lab, _hold(lab, "unshare", "-rn"), "-n")
        self._cables = 0

    def machine(self, name, **interfaces):
        """Its name resolves to loopback, as Debian has it, and it knows no other's name.

        Each interface is given its address, and is on the switch of its own name.
        """
        pid = _hold(self.lab, *self.prefix, "unshare", "-nmu")
        machine = Space(self.lab, pid, "-n", "-m", "-u")
        hosts, lookup = (self.lab.folder / f"{name}.{file}" for file in ("hosts", "nsswitch"))
        hosts.write_text(f"127.0.0.1 localhost\n127.0.1.1 {name}\n")
        lookup.write_text("hosts: files\n")
        machine.shell(
            f"hostname {name}; ip link set lo up; mount --bind {hosts} /etc/hosts\n"
            f"[ ! -e /etc/nsswitch.conf ] || mount --bind {lookup} /etc/nsswitch.conf"
        )
        for interface, address in interfaces.items():
            self.plug(machine, interface, address)
        return machine

    def plug(self, machine, interface, address):
        self._cables += 1
        switch, cable = f"sw-{interface}", f"cable{self._cables}"
        self.shell(
            f"ip link show {switch} >/dev/null 2>&1 || ip link add {switch} up type bridge\n"
            f"ip link add {cable} type veth peer name {interface} netns {machine.pid}\n"
            f"ip link set {cable} master {switch} up"
        )
        length = "64 nodad" if ":" in address else "24"
        machine.shell(
            f"ip address add dev {interface} {address}/{length}; ip link set {interface} up\n"
            f"until ip link show {interface} | grep -q 'state UP'; do sleep 0.05; done"
        )


class SmallDisk(Space):
    """It is `disk` for the commands that are run here, and `path` for the test."""

    def __init__(self, lab, size="4m"):
        _require("unshare", "nsenter", "mount")
        super().__init__(lab, _hold(lab, "unshare", "-rm"), "-m")
        self.shell(f"mkdir disk; mount -t tmpfs -o size={size},nr_inodes=64 tmpfs disk")
        self.path = Path(f"/proc/{self.pid}/root{lab.folder}/disk")
        self._filler = self.path / "filler"
        self._filler.touch()

    def fill(self, leaving=0):
        with self._filler.open("ab", buffering=0) as file:
            _until_full(lambda: file.write(bytes(4096)))
            file.truncate(file.tell() - leaving)

    def use_up_inodes(self):
        _until_full(lambda: (self.path / f"filler{os.urandom(8).hex()}").touch())

    def empty(self):
        for filler in self.path.glob("filler?*"):
            filler.unlink()
        os.truncate(self._filler, 0)


def _until_full(write):
    with pytest.raises(OSError) as refusal:
        while True:
            write()
    assert refusal.value.errno == errno.ENOSPC
