"""Results as vendors save them. The files here are built by hand from each layout's rules."""

import base64
import io
import json
import tracemalloc
import zlib
from collections import Counter

import numpy as np
import pytest

import crmcore as crm
from crmcore._interop import ibm_results
from crmcore._support import text

N = 10
SETTING = crm.Setting.from_paulis("Z" * N)
SHOTS = ["1100000001"] * 4 + ["0100100000"] * 3 + ["1000000000"]  # qubit 0 leftmost
COUNTS = dict(Counter(SHOTS))
ROWS = [list(map(int, shot)) for shot in SHOTS]
NUMBERS = [int(shot[::-1], 2) for shot in SHOTS]
MIXED = [3, 0, 9, 1, 2, 8, 4, 5, 7, 6]


def mixed(shot):
    return [shot[q] for q in MIXED]


def npy(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return base64.b64encode(zlib.compress(file.getvalue())).decode()


def tagged(kind, value):
    return {"__type__": kind, "__value__": value}


def ibm(array):
    register = tagged("BitArray", {"array": tagged("ndarray", array), "num_bits": N})
    data = tagged("DataBin", {"field_names": ["c"], "shape": [], "fields": {"c": register}})
    return tagged("PrimitiveResult", {"pub_results": [tagged("SamplerPubResult", {"data": data})]})


def braket(**fields):
    return {"measuredQubits": MIXED, "taskMetadata": {"shots": 8}, "resultTypes": [], **fields}


def tket(shots):
    return {"width": N, "array": np.packbits([list(map(int, mixed(s))) for s in shots], 1).tolist()}


BYTES = np.array([divmod(number, 256) for number in NUMBERS], np.uint8)
TKET_BITS = [["c", [q]] for q in MIXED]
HEX_COUNTS = dict(Counter(map(hex, NUMBERS)))
IONQ = {str(number): count / 8 for number, count in Counter(NUMBERS).items()}
STATED = {
    "qiskit": {"results": [{"data": {"counts": HEX_COUNTS}, "header": {"memory_slots": N}}]},
    "ibm": ibm(npy(BYTES)),
    "ibm fortran": ibm(npy(np.asfortranarray(BYTES))),
    "ibm samples": {"results": [{"data": {"c": {"samples": [*map(hex, NUMBERS)], "num_bits": N}}}]},
    "braket shots": braket(measurements=list(map(mixed, ROWS))),
    "braket simulator": braket(measurements=list(map(mixed, SHOTS))),
    "braket counts": braket(measurementCounts={"".join(mixed(k)): c for k, c in COUNTS.items()}),
    "braket probabilities": braket(
        measurements=None,
        measurementProbabilities={"0" * N: 0.0}
        | {"".join(mixed(k)): c / 8 for k, c in COUNTS.items()},
    ),
    "pytket shots": {"qubits": [], "bits": TKET_BITS, "shots": tket(SHOTS)},
    "pytket counts": {
        "bits": TKET_BITS,
        "counts": [{"outcome": tket([k]), "count": c} for k, c in COUNTS.items()],
    },
    "iqm": {"status": "ready", "measurements": [{"m": ROWS}]},
    "iqm from qiskit": [{f"c_{N}_0_{q}": [[row[q]] for row in ROWS] for q in MIXED}],
    "iqm from cirq": [{",".join(f"q({q})" for q in MIXED): list(map(mixed, ROWS))}],
    "iqm counts": [
        {
            "measurement_keys": [f"c_{N}_0_{q}" for q in MIXED],
            "counts": {"".join(mixed(k)): c for k, c in COUNTS.items()},
        }
    ],
}
LITTLE = {
    "ionq": IONQ,
    "ionq job": {"shots": 8, "data": {"histogram": IONQ}},
    "ionq batch": {"0b5c9f3e-52a1-4c7d-9e0f-1a2b3c4d5e6f": IONQ},
    "quantinuum": {"c": [shot[::-1] for shot in SHOTS]},
    "quantinuum job": {"status": "completed", "results": {"c": [shot[::-1] for shot in SHOTS]}},
}
BIG = {
    "azure": {
        "DataFormat": "microsoft.quantum-results.v2",
        "Results": [
            {
                "Histogram": [{"Outcome": [*map(int, k)], "Count": c} for k, c in COUNTS.items()],
                "Shots": ROWS,
            }
        ],
    },
    "azure tuples": {
        "Histogram": [
            {"Outcome": {"Item2": [*map(int, k[3:])], "Item1": [*map(int, k[:3])]}, "Count": c}
            for k, c in COUNTS.items()
        ]
    },
    "azure 1": {"Histogram": [x for k, c in COUNTS.items() for x in (str([*map(int, k)]), c / 8)]},
    "rows": [{"outcome": k, "count": c} for k, c in COUNTS.items()],
}
TEXTS = {name: json.dumps(value, indent=1) for name, value in (STATED | LITTLE | BIG).items()} | {
    "csv": "Bitstring,Count\n" + "".join(f"{k},{c}\n" for k, c in COUNTS.items()),
    "csv composer": "Frequency;Measurement outcome\n"
    + "".join(f"{c};{k}\n" for k, c in COUNTS.items()),
    "counter": f"{Counter(SHOTS)}\n",
    "dict": str([COUNTS]),
    "memory": str(SHOTS),
    "tuples": str(Counter(map(tuple, ROWS))),
    "integers": str({0: Counter(int(shot, 2) for shot in SHOTS)}),
    "numpy": "{" + ",\n".join(f"np.str_('{k}'): np.int64({c})" for k, c in COUNTS.items()) + "}",
}
EXPERIMENT = crm.Experiment(crm.states.zero(N), [SETTING], 8)


def read(tmp_path, content, settings=EXPERIMENT, **options):
    content = content if isinstance(content, (str, bytes)) else json.dumps(content)
    (tmp_path / "result").write_bytes(content.encode() if isinstance(content, str) else content)
    (record,) = crm.read_counts(tmp_path / "result", settings, **options)
    return record.to_counts(endian="big")


def order(name):
    return None if name in STATED else "little" if name in LITTLE else "big"


@pytest.mark.parametrize("name", TEXTS)
def test_every_layout_however_it_is_saved(name, tmp_path, monkeypatch):
    content = TEXTS[name]
    for encoding, newline in (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")):
        saved = content.replace("\n", newline).encode(encoding)
        assert read(tmp_path, saved, endian=order(name)) == COUNTS
    monkeypatch.setattr(text, "CHUNK", 23)
    assert read(tmp_path, content, endian=order(name)) == COUNTS


@pytest.mark.parametrize("spelling", [float, str])
@pytest.mark.parametrize("name", STATED | BIG)
def test_whole_numbers_spelled_otherwise(name, spelling, tmp_path):
    content = json.loads(TEXTS[name], parse_int=spelling)
    assert read(tmp_path, content, endian=order(name)) == COUNTS


@pytest.mark.parametrize("name", TEXTS)
def test_an_order_is_stated_or_asked_for(name, tmp_path):
    if name in STATED:
        for endian in ("little", "big"):
            assert read(tmp_path, TEXTS[name], endian=endian) == COUNTS
    else:
        with pytest.raises(TypeError, match="endian= is required"):
            read(tmp_path, TEXTS[name])


@pytest.mark.parametrize("name", ["braket shots", "pytket counts", "quantinuum", "ionq"])
def test_a_loaded_file_serves_as_a_result(name):
    (record,) = EXPERIMENT.records([json.loads(TEXTS[name])], endian=order(name))
    assert record.to_counts(endian="big") == COUNTS


def test_probabilities_need_their_shots(tmp_path):
    with pytest.raises(ValueError, match="number of shots is not known"):
        read(tmp_path, IONQ, [SETTING], endian="little")
    assert read(tmp_path, IONQ, [SETTING], endian="little", shots=8) == COUNTS
    assert read(tmp_path, {"3": 1}, endian="little") == {"1100000000": 8}
    assert read(tmp_path, {"1" * N: 1}, endian="little", shots=8) == {"1" * N: 1}
    thirds = {"1": 0.333333, "10": 0.666667}
    assert read(tmp_path, thirds, endian="little", shots=3) == {"1000000000": 1, "0101000000": 2}
    fewer = {str(k): (1 + k % 2) / 30 for k in range(20)}
    with pytest.raises(ValueError, match="multiple of 10"):
        read(tmp_path, fewer, crm.Experiment(EXPERIMENT.target, [SETTING], 300), endian="little")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"1": 0.4, "2": 0.6}, "mitigated"),
        ({"1": 0.25, "2": 0.5}, "do not add up to 1"),
        ({"1": 1.125, "2": -0.125}, "mitigated"),
        (braket(measurementProbabilities={"0" * N: 0.5}), "do not add up to 1"),
        (braket(measurements=[[0, 1]]), "2 bits, but the measured qubits"),
        (braket(measurements=ROWS) | {"measuredQubits": [0] * N}, "the measured qubits"),
        (braket(), "shots=0"),
        ({"measurements": [[0, 1]], "measuredQubits": [0, 2]}, "2 bits, but the setting has 10"),
        ({"a": ["01010"], "b": ["00000"]}, "do not show the order of the qubits"),
        ({"c": ["0" * N], "flag": ["0", "1"]}, "differ in their numbers of shots"),
        ([{"m": [[0, 2] * 5]}], "must be 0 or 1"),
        ({"measurement_keys": ["a", "b"], "counts": COUNTS}, "which of 10 bits"),
        ({"bits": TKET_BITS[1:], "shots": tket(SHOTS)}, "9 are named"),
        ({"bits": TKET_BITS[:1] * N, "shots": tket(SHOTS)}, "listed twice"),
        ({"Histogram": [{"Outcome": {"Error": "lost"}, "Count": 1}]}, "did a shot fail"),
        (ibm(npy(np.array([[print, 1]]), allow_pickle=True)), "no array of bits"),
        (ibm(npy(BYTES)[:40]), "truncated"),
        (ibm("AAAA"), "cannot be read"),
        (ibm(npy(np.stack([BYTES] * 3))), "3 parameter sets"),
        ({"job": {"device": {"name": "x"}}}, "known layouts are .* IBM, Braket"),
        ({"status": "queued"}, "known layouts"),
        ("Results of Monday", "known layouts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"result: .*{message}") as error:
        read(tmp_path, content, endian="little")
    assert "Entries" not in str(error.value)


def test_compressed_data_stop_at_their_limit(tmp_path, monkeypatch):
    content = ibm(npy(np.zeros((1 << 24, 2), np.uint8)))
    monkeypatch.setattr(ibm_results, "MAX_INFLATED_BYTES", 1 << 20)
    tracemalloc.start()
    with pytest.raises(crm.TooLargeError, match="compressed array"):
        read(tmp_path, content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 24


def wrong_values(value):
    """The value, with one of its parts replaced by something else."""
    yield from (None, -1, 2.5, "x", [], {}, [[]], [{}], 10**30)
    if isinstance(value, dict):
        for key in list(value)[:3]:
            yield from ({**value, key: other} for other in wrong_values(value[key]))
    elif isinstance(value, list) and value:
        yield from ([other, *value[1:]] for other in wrong_values(value[0]))


@pytest.mark.slow
@pytest.mark.parametrize("name", STATED | LITTLE | BIG)
def test_a_wrong_field_gives_a_value_error_or_all_shots(name, tmp_path):
    refused = 0
    for content in wrong_values((STATED | LITTLE | BIG)[name]):
        try:
            counts = read(tmp_path, json.dumps(content), endian=order(name) or "big")
            assert sum(counts.values()) == 8
        except ValueError:
            refused += 1
    assert refused > 9


SETTINGS = crm.sample_settings(2, 12, seed=1)


def shots_read(source):
    return [record.shots for record in crm.read_counts(source, SETTINGS, endian="big")]


def write(folder, names, contents):
    folder.mkdir(exist_ok=True)
    paths = [folder / name for name in names]
    for path, content in zip(paths, contents, strict=True):
        path.write_text(content if isinstance(content, str) else json.dumps(content))
    return paths


def test_several_files_and_folders(tmp_path):
    right, counts = list(range(1, 13)), [{"01": i + 1} for i in range(12)]
    jobs = write(tmp_path / "jobs", [f"job{i}.json" for i in range(12)], [[c] for c in counts])
    assert shots_read(jobs) == shots_read(tmp_path / "jobs") == right
    with pytest.raises(ValueError, match="10 before 2"):
        shots_read(sorted(jobs))
    with pytest.raises(ValueError, match="listed twice"):
        shots_read(jobs[:1] * 12)
    with pytest.raises(ValueError, match="does not say which"):
        crm.read_counts(jobs[1:], SETTINGS, endian="big", allow_missing=True)

    batches = write(tmp_path / "ids", ["zx.json", "ab.json"], [counts[:5], counts[5:]])
    assert shots_read(batches) == right
    with pytest.raises(ValueError, match="order is in doubt"):
        shots_read(tmp_path / "ids")
    write(tmp_path / "ids", ["zx.json"], [dict(enumerate(counts[:5]))])
    write(tmp_path / "ids", ["ab.json"], [dict(enumerate(counts[5:], 5))])
    assert shots_read(tmp_path / "ids") == right

    tables = [f"outcome,count\n01,{i + 1}\n" for i in range(6)]
    monday = write(tmp_path / "monday", [f"circuit_{i:04}.csv" for i in range(6)], tables)
    printed = [str(Counter(c)) for c in counts[6:]]
    tuesday = write(tmp_path / "tuesday", [f"{i}.txt" for i in range(6, 12)], printed)
    write(tmp_path / "tuesday", ["11.json", "11.txt"], [counts[11], "a log"])
    assert shots_read([tmp_path / "tuesday", tmp_path / "monday"]) == right
    assert shots_read([*tuesday[:5], *monday[::-1], tmp_path / "tuesday/11.json"]) == right
    write(tmp_path / "tuesday", ["11.json"], [{"circuit": 3, "counts": counts[11]}])
    with pytest.raises(ValueError, match="says it is circuit 3"):
        shots_read([tmp_path / "tuesday", tmp_path / "monday"])
