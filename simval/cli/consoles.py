"""The two output streams."""

import os

from rich.console import Console


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Carry on unheard. Rich would exit with 1, which here means "disagree"."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def console(*, errors: bool = False) -> Console:
    """Results go to standard output; progress and errors to standard error."""
    return _Console(stderr=errors, markup=False, emoji=False, highlight=False)
