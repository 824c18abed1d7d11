"""A worker's way to the server, which can be stalled and cut."""

import os
import socket
import subprocess
import threading
from contextlib import suppress


class Relay:
    """A TCP relay on loopback."""

    prefix = ()

    def __init__(self, port):
        self._target, self._sockets = ("127.0.0.1", port), []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = "{}:{}".format(*self._listener.getsockname())
        self._flowing, self._swallowed = threading.Event(), set()
        self._flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def stall(self):
        """What is sent meanwhile comes late."""
        self._flowing.clear()

    def heal(self):
        self._flowing.set()

    def cut(self):
        while self._sockets:
            with suppress(OSError, IndexError):
                self._sockets.pop().shutdown(socket.SHUT_RDWR)

    def forget(self):
        """As a firewall does: the open connections stay open, and carry nothing ever again."""
        self._swallowed.update(self._sockets)

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()
        self.heal()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(2**16):
                self._flowing.wait()
                if source not in self._swallowed:
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        source.close()


class Namespace:
    """A network namespace, and a virtual cable to it. The caller is in a namespace of its own."""

    count = 0

    def __init__(self, port):
        Namespace.count += 1
        self._space, self._near = f"qsat-{os.getpid()}-{Namespace.count}", f"near{Namespace.count}"
        self.prefix = ("ip", "netns", "exec", self._space)
        self.address = f"10.77.{Namespace.count}.1:{port}"
        _ip(f"netns add {self._space}")
        _ip(f"link add {self._near} type veth peer name far netns {self._space}")
        _ip(f"address add 10.77.{Namespace.count}.1/24 dev {self._near}")
        _ip(f"-n {self._space} address add 10.77.{Namespace.count}.2/24 dev far")
        self.heal()

    def stall(self):
        """The far end sees its packets vanish."""
        _ip(f"link set {self._near} down")

    def cut(self):
        """The far end sees its network go."""
        _ip(f"-n {self._space} link set far down")

    forget = stall

    def heal(self):
        _ip(f"link set {self._near} up")
        _ip(f"-n {self._space} link set far up")

    def close(self):
        _ip(f"netns delete {self._space}")


def _ip(words):
    subprocess.run(["ip", *words.split()], check=True)
