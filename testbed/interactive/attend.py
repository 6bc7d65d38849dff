"""Keeps the terminal of `testbed up` company until the user, the clock or a signal ends it."""

import signal
import threading
from contextlib import suppress
from types import FrameType

from testbed.cli.terminal import complain, make_console, text
from testbed.interactive.session import Session
from testbed.interactive.shell import Shell
from testbed.outcome import Observer

_NETWORK_ENDED = signal.SIGUSR1  # only a signal gets the main thread out of reading a line
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, _NETWORK_ENDED)


class Teller(Observer):
    """The shell shows events itself, between commands."""

    def __init__(self, events: bool) -> None:
        self._events = events

    def stage(self, text: str) -> None:
        _say(text)

    def event(self, at_s: float, text: str) -> None:
        if self._events:
            _say(f"{at_s:9.3f} s  {text}")

    def warning(self, text: str) -> None:
        complain("warning", text)


class _Leave(BaseException):
    """Ends the shell from anywhere."""


def attend(session: Session, url: str, shell: bool, timed: bool) -> None:
    """Returns when the network has ended. A signal interrupts only a `timed` one."""
    signalled = False
    armed = _raise_on_signals()
    try:
        session.start()
        if session.ready.is_set():
            threading.Thread(target=_wake_at_end, args=(session,), daemon=True).start()
            _stay(session, url, shell, timed)
    except (_Leave, KeyboardInterrupt):
        signalled = not session.over.is_set()
    except BrokenPipeError:
        pass  # no one reads on, but the results are still wanted
    finally:
        armed.clear()
        session.end(interrupted=signalled and timed)


def _stay(session: Session, url: str, shell: bool, timed: bool) -> None:
    print(f"The page is at {url}", flush=True)
    if not shell:
        _say("Ctrl-C ends the network.")
        session.over.wait()
        return
    with suppress(ImportError):
        import readline

        readline.set_completer_delims(" =,@")  # names hold all other punctuation
    _say("`help` lists the commands, and `exit` ends the network.")
    commands = Shell(session, url)
    commands.run()
    if commands.ran_out and timed:
        session.over.wait()


def _wake_at_end(session: Session) -> None:
    session.over.wait()
    signal.pthread_kill(threading.main_thread().ident or 0, _NETWORK_ENDED)


def _raise_on_signals() -> threading.Event:
    """Until the event is cleared. After that nothing may come between a run and its results."""
    armed = threading.Event()
    armed.set()

    def leave(number: int, frame: FrameType | None) -> None:
        if armed.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        if armed.is_set():
            armed.clear()
            raise _Leave

    hangup_ignored = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN  # as by nohup
    for number in _SIGNALS:
        if number != signal.SIGHUP or not hangup_ignored:
            signal.signal(number, leave)
    return armed


def _say(message: str) -> None:
    with suppress(OSError):  # the terminal may have hung up
        make_console(stderr=True).print(text(message))
