"""Other packages on the same work, each in a process of its own. None is a dependency.

A peer's script is given the work, its size, the span, the repeats and a file. It writes its answer
to the file as 64-bit floats, and prints its version, best seconds and processor seconds.
"""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.results import Measurement, Options, Timing
from simval.numerics.arrays import Array

# lossmodels has Panjer's recursion too, but as Python loops, over two billion terms here.
PEERS = {
    "simulation": ("lossmodels", "prospicio", "gemact", "actuar"),
    "panjer": ("prospicio", "gemact", "actuar"),
    "fft": ("gemact", "prospicio", "aggregate", "lossmodels"),
}
_NOT_INSTALLED = 3
_FOLDER = Path(__file__).resolve().parent


def measure_peers(
    work: str, label: str, size: int, span: float, options: Options,
    compare: Callable[[Array], tuple[str, bool]],
) -> Iterator[Measurement]:  # fmt: skip
    """`compare` describes a peer's answer, and says whether it matches simval's."""
    for peer in PEERS[work]:
        program = shutil.which(options.rscript if peer == "actuar" else options.peer_python)
        if program is None:
            yield Measurement(label, peer, None, "skipped: its interpreter was not found")
            continue
        script = [_FOLDER / "actuar.R"] if peer == "actuar" else ["-I", _FOLDER / "run.py", peer]
        with tempfile.TemporaryDirectory() as folder:
            answer = Path(folder) / "answer"
            arguments = [
                Path(program).absolute(),
                *script,
                work,
                size,
                span,
                options.repeats,
                answer,
            ]
            done = subprocess.run(
                list(map(str, arguments)), capture_output=True, text=True, cwd=folder
            )
            if done.returncode == _NOT_INSTALLED:
                yield Measurement(label, peer, None, "skipped: not installed")
            elif done.returncode:
                last = done.stderr.strip().rpartition("\n")[2]
                yield Measurement(label, peer, None, f"failed: {last}", matches=False)
            else:
                version, seconds, processor = done.stdout.split()[-3:]
                timing = Timing(float(seconds), float(processor))
                yield Measurement(label, f"{peer} {version}", timing, *compare(np.fromfile(answer)))
