"""Reading a large text library: time against `np.loadtxt`, and memory against the file's size."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table

SPECTRA = 3000
BANDS = 2151
_MEASURE = """
import sys, time, numpy as np
from hsu_app import read_library

def resident(key):
    return 1024 * int(next(line for line in open("/proc/self/status") if key in line).split()[1])

before, started = resident("VmRSS"), time.perf_counter()
if sys.argv[2] == "hsu":
    read_library(sys.argv[1])
else:
    np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, usecols=range(1, int(sys.argv[3])))
print(time.perf_counter() - started, resident("VmHWM") - before)
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        headings = ["", "MB", "s", "`np.loadtxt` s", "ratio", "peak memory / file"]
        print_table(f"Spectra of {BANDS} bands as CSV", headings, _layouts(Path(folder, "x.csv")))


def _layouts(path: Path) -> Iterator[list[str]]:
    values = np.random.default_rng(0).random((SPECTRA, BANDS))
    nm = np.arange(350, 350 + BANDS)
    cells = np.char.mod("%.5f", values).tolist()
    names = [f"leaf {i}" for i in range(SPECTRA)]
    layouts = {
        "A spectrum in each row": [
            ["name", *map(str, nm)],
            *([n, *r] for n, r in zip(names, cells, strict=True)),
        ],
        "A spectrum in each column": [
            ["wavelength", *names],
            *zip(map(str, nm), *cells, strict=True),
        ],
        "A value in each row": [
            ["name", "wavelength", "reflectance"],
            *(
                [n, str(w), v]
                for n, r in zip(names[:800], cells, strict=False)
                for w, v in zip(nm, r, strict=True)
            ),
        ],
    }
    for title, rows in layouts.items():
        path.write_text("".join(",".join(row) + "\n" for row in rows))
        runs = [[_measured(path, who, len(rows[0])) for who in ("hsu", "peer")] for _ in range(5)]
        (ours, memory), (peer, _) = np.min(runs, axis=0)
        size = path.stat().st_size
        yield [
            title,
            f"{size / 1e6:.0f}",
            *(f"{x:.1f}" for x in (ours, peer, ours / peer, memory / size)),
        ]


def _measured(path: Path, who: str, columns: int) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-c", _MEASURE, path, who, str(columns)])
    return list(map(float, printed.split()))
