"""Ending promptly on Ctrl-C, even inside compiled code.

Python raises KeyboardInterrupt only between bytecodes, and a kernel or the compiler can run for
minutes without one. But the signal is written to the wakeup socket at once, and kernels release
the GIL, so another thread can see it and end the process.
"""

import atexit
import gc
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread, current_thread, main_thread

# Time for the ordinary unwinding, which removes temporary files and releases a cluster.
_GRACE_SECONDS = 0.4


@contextmanager
def prompt_interrupt(end_process: Callable[[], object]) -> Iterator[None]:
    """After Ctrl-C the block raises KeyboardInterrupt soon, or else `end_process` is called."""
    if current_thread() is not main_thread():
        yield
        return
    pressed, left = Event(), Event()
    reader, writer = socket.socketpair()

    def watch() -> None:
        while signals := reader.recv(64):
            if signal.SIGINT in signals:
                pressed.set()
                if not left.wait(_GRACE_SECONDS):
                    end_process()

    def unraisable(lost: "sys.UnraisableHookArgs") -> None:
        # One that is raised in a callback of the compiler is lost, with a traceback.
        if lost.exc_type is not KeyboardInterrupt:
            hook(lost)

    writer.setblocking(False)
    watcher = Thread(target=watch, daemon=True)
    watcher.start()
    wakeup = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    hook, sys.unraisablehook = sys.unraisablehook, unraisable
    try:
        yield
    finally:
        signal.set_wakeup_fd(wakeup)
        sys.unraisablehook = hook
        left.set()
        writer.shutdown(socket.SHUT_WR)
        watcher.join()
        writer.close()
        reader.close()
        if pressed.is_set():
            # Collecting the compiler's objects on the way out would take up to a second more.
            atexit.register(gc.freeze)
            # A library may have swallowed it, or turned it into another error.
            raise KeyboardInterrupt
