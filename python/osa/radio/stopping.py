"""The signals on which a transmitter must stop cleanly: a HackRF that is not stopped stays on."""

import signal
import threading

# Each ends the process unless it is handled. Faults, such as SIGSEGV, cannot be handled in Python.
_ENDING = "HUP QUIT ABRT USR1 USR2 ALRM VTALRM PROF XCPU IO PWR STKFLT TRAP SYS"
# Each suspends it, as Ctrl-Z does, with the radio as it was.
_SUSPENDING = "TSTP TTIN TTOU"


def unhandled_signals(suspending: bool) -> list[int]:
    """Those, besides SIGINT and SIGTERM, that would end the process, or also suspend it.

    A signal that is ignored, as SIGHUP is under nohup, or that has a handler, is left out.
    """
    names = _ENDING.split() + (_SUSPENDING.split() if suspending else [])
    numbers = [getattr(signal, f"SIG{name}") for name in names if hasattr(signal, f"SIG{name}")]
    if hasattr(signal, "SIGRTMIN"):
        numbers += range(signal.SIGRTMIN, signal.SIGRTMAX + 1)
    return [number for number in numbers if signal.getsignal(number) in (signal.SIG_DFL, _as_term)]


def _as_term(*_: object) -> None:
    signal.raise_signal(signal.SIGTERM)


def treat_as_sigterm() -> None:
    """Turns those signals into SIGTERM, on which a flowgraph from Companion stops cleanly."""
    if threading.current_thread() is threading.main_thread():
        for number in unhandled_signals(suspending=True):
            signal.signal(number, _as_term)
