"""Turns each signal by which a user or a batch system ends a command into an exception."""

import _thread
import signal
import sys
import time

_NAMES = "INT", "TERM", "QUIT", "ALRM", "USR1", "USR2", "XCPU", "VTALRM", "PROF", "BREAK"
ENDING: list[int] = [getattr(signal, f"SIG{n}") for n in _NAMES if hasattr(signal, f"SIG{n}")]
"""These do what Ctrl-C does."""
_HANG_UP = getattr(signal, "SIGHUP", None)
_GRACE_SECONDS = 2
_REPEAT_SECONDS = 0.05
_MOST_CPU_MARGIN = 1.0


class HungUp(BaseException):
    """The terminal has closed. Unlike Ctrl-C that cancels no job."""


class Signals:
    """Until `release`, and after `hold`, a signal is only noted.

    One that follows another closely is dropped, so that the command can end in order: `timeout`
    sends its signal twice, and a limit on CPU time sends one every second.
    """

    def __init__(self) -> None:
        """Signals that the caller has set to be ignored stay so."""
        self.received: int | None = None
        self.hold()
        for number in filter(None, [*ENDING, _HANG_UP]):
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, self._handle)
        self._watch_limits()
        sys.unraisablehook = self._repeat_if_swallowed

    def hold(self) -> None:
        self._deaf_until = float("inf")

    def release(self) -> None:
        self._deaf_until = 0.0
        if self.received:
            self._handle(self.received)

    @property
    def exit_code(self) -> int:
        number = self.received or signal.SIGINT
        return 128 + (signal.SIGINT if number == signal.SIGTERM else number)

    @property
    def reason(self) -> str:
        if self.received in (None, signal.SIGINT, signal.SIGTERM):
            return "interrupted"
        name = signal.Signals(self.received or 0).name
        return f"interrupted by {'the limit on CPU time' if name == 'SIGPROF' else name}"

    def _handle(self, number: int, _frame: object = None) -> None:
        if time.monotonic() < self._deaf_until:
            self.received = self.received or number
            return
        self.received, self._deaf_until = number, time.monotonic() + _GRACE_SECONDS
        raise (HungUp if number == _HANG_UP else KeyboardInterrupt)(self.reason)

    def _watch_limits(self) -> None:
        if sys.platform == "win32":
            return
        import resource

        # Python ignores this one. Under a limit that is right: the write fails, and says why.
        if resource.getrlimit(resource.RLIMIT_FSIZE)[0] == resource.RLIM_INFINITY:
            signal.signal(signal.SIGXFSZ, self._handle)
        # `ulimit -t` makes both limits equal, and then SIGKILL would come without a warning.
        soft, hard = resource.getrlimit(resource.RLIMIT_CPU)
        if soft == hard and 0 < hard < 2**31 and not any(signal.getitimer(signal.ITIMER_PROF)):
            left = hard - min(hard / 4, _MOST_CPU_MARGIN) - time.process_time()
            signal.setitimer(signal.ITIMER_PROF, max(left, _REPEAT_SECONDS))

    def _repeat_if_swallowed(self, ignored: "sys.UnraisableHookArgs") -> None:
        """Python drops whatever is raised in a finalizer, even Ctrl-C."""
        if ignored.exc_type in (KeyboardInterrupt, HungUp) and self.received:
            import threading

            self._deaf_until = 0.0
            threading.Timer(_REPEAT_SECONDS, _thread.interrupt_main, [self.received]).start()
        elif ignored.exc_type is not MemoryError:
            sys.__unraisablehook__(ignored)
