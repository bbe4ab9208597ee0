"""Each reader of results on a file, and on one four times as large. Costs must be linear."""

import base64
import io
import json
import tempfile
import tracemalloc
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Reach, best_time

import crmcore as crm

N = 24


def _tagged(kind: str, value: object) -> dict[str, object]:
    return {"__type__": kind, "__value__": value}


def _files(shots: int) -> Iterator[tuple[str, object]]:
    rows = np.random.default_rng(1).integers(0, 2, (shots, N), np.uint8)
    strings = [row.tobytes().decode() for row in rows + 48]
    counts, packed, saved = Counter(strings), np.packbits(rows, axis=1), io.BytesIO()
    np.save(saved, packed)
    array = _tagged("ndarray", base64.b64encode(zlib.compress(saved.getvalue())).decode())
    names = [["c", [q]] for q in range(N)]
    yield "JSON counts", counts
    yield "IBM, RuntimeEncoder", _tagged("BitArray", {"array": array, "num_bits": N})
    yield "IBM, samples", {"c": {"samples": [hex(int(s, 2)) for s in strings], "num_bits": N}}
    yield "Braket", {"measurements": rows.tolist(), "measuredQubits": list(range(N))}
    yield "IonQ", {int(key, 2): count / shots for key, count in counts.items()}
    yield "Quantinuum", {"c": strings}
    yield "pytket", {"bits": names, "shots": {"width": N, "array": packed.tolist()}}
    yield "IQM", {f"c_{N}_0_{q}": rows[:, [q]].tolist() for q in range(N)}
    entries = [{"Outcome": list(map(int, key)), "Count": count} for key, count in counts.items()]
    yield "Azure", {"Histogram": entries}
    yield "CSV", "outcome,count\n" + "".join(f"{key},{count}\n" for key, count in counts.items())
    yield "printed Counter", str(counts)


def _costs(path: Path, content: object, shots: int, is_timed: bool) -> tuple[float, float]:
    """Seconds, and the peak of Python's and NumPy's memory, for each byte of the file."""
    size = path.write_text(content if isinstance(content, str) else json.dumps(content))
    settings = crm.Settings.from_paulis(["Z" * N])

    def read() -> crm.Records:
        return crm.read_counts(path, settings, endian="little", shots=shots)

    tracemalloc.start()
    assert read()[0].shots == shots
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return best_time(read, 0.1)[0] / size if is_timed else 1.0, peak / size


def result_files(shots: int = 10_000, is_timed: bool = True) -> Iterator[Reach]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "results"
        for (name, small), (_, large) in zip(_files(shots), _files(4 * shots), strict=True):
            before = _costs(path, small, shots, is_timed)
            seconds, memory = _costs(path, large, 4 * shots, is_timed)
            yield Reach(
                f"{name}, {4 * shots:,} shots of {N} qubits",
                f"{1e-6 / seconds:.1f} MB/s ({before[0] / seconds:.2f} of the rate at a quarter "
                f"of the size); {memory:.0f} bytes of memory a byte",
                "at most 1.5 times the cost a byte of a quarter of the size",
                seconds <= 1.5 * before[0] and memory <= 1.5 * before[1],
            )


ALL = (result_files,)
