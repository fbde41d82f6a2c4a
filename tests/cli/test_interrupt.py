import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from simval.cli.interrupt import prompt_interrupt

# Like a kernel, the hash runs for many minutes without the GIL and never looks for a signal.
STUCK = """
import hashlib, os, signal, threading
from simval.cli.outcome import guarded
threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
signal.signal(signal.SIGINT, signal.default_int_handler)
guarded(lambda: hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1))()
"""


@pytest.fixture(autouse=True)
def _interruptible():
    """A run in the background inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
def test_ctrl_c_ends_a_command_that_is_inside_compiled_code():
    ended = subprocess.run([sys.executable, "-c", STUCK], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (130, b"Interrupted.\n")


def test_an_interrupt_that_a_library_swallows_still_counts():
    with pytest.raises(KeyboardInterrupt), prompt_interrupt(list), suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    assert signal.set_wakeup_fd(-1) == -1
