"""Count files, as programs write them and as people leave them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crmcore as crm
from crmcore import testing
from crmcore._support import text

N = 10
SETTINGS = crm.sample_settings(N, 12, seed=1)
RECORDS = list(crm.simulate(crm.states.magic(N, 2), SETTINGS, 6, seed=2))
RECORDS[3] = crm.Record(SETTINGS[3], RECORDS[3].outcomes[:2], [2**40, 3])
COUNTS = [record.to_counts(endian="little") for record in RECORDS]
ROWS = [(i, key, count) for i, counts in enumerate(COUNTS) for key, count in counts.items()]
BY_TEXT = sorted(range(12), key=str)  # 10 before 2


def csv(pattern="{0},{1},{2}", header="circuit,outcome,count", rows=ROWS):
    return "\n".join([header, *(pattern.format(*row) for row in rows)]) + "\n"


def respelled(key=str, count=int):
    return [{key(k): count(c) for k, c in counts.items()} for counts in COUNTS]


def lines(items):
    return "\n".join(map(json.dumps, items))


FORMS = {
    "list.json": json.dumps(COUNTS),
    "pretty.json": json.dumps(COUNTS, indent=2),
    "by_index.json": json.dumps({i: COUNTS[i] for i in BY_TEXT}),
    "by_file.json": json.dumps({f"run/circuits/circuit_{i:04}.qasm": COUNTS[i] for i in BY_TEXT}),
    "entries.json": json.dumps([{"Circuit": i, "shots": 6, "Counts": COUNTS[i]} for i in BY_TEXT]),
    "wrapped.json": json.dumps(
        {"backend": "x", "results": [{"data": {"counts": c}} for c in COUNTS]}
    ),
    "braket.json": json.dumps([{"measurementCounts": c} for c in COUNTS]),
    "hex.json": json.dumps(respelled(lambda k: hex(int(k, 2)))),
    "binary.json": json.dumps(respelled(lambda k: "0b" + k, float)),
    "registers.json": json.dumps(respelled(lambda k: f"{k[:3]} {k[3:]}", str)),
    "lists.json": json.dumps(respelled(lambda k: str(list(map(int, k))))),
    "zeros.json": json.dumps([{"0x0": 0, **c, "0x1": 0} for c in COUNTS]),
    "rows.json": json.dumps([{"circuit": i, "outcome": k, "count": c} for i, k, c in ROWS]),
    "noted.json": json.dumps(
        [{"circuit": i, "outcome": k, "count": c, "result": "ok"} for i, k, c in ROWS]
    ),
    "plotted.json": json.dumps([{"counts": c, "histogram": [1, 5], "shots": 6} for c in COUNTS]),
    "plain.jsonl": lines(COUNTS),
    "named.jsonl": lines({"circuit": i, "counts": COUNTS[i]} for i in BY_TEXT) + "\n\n",
    "keyed.jsonl": lines({i: COUNTS[i]} for i in BY_TEXT),
    "plain.csv": csv(),
    "exponents.csv": csv("{0:.2E},{1},{2:.13E}"),
    "no_suffix": csv(),
    "semicolons.csv": csv().replace(",", ";"),
    "tabs.tsv": csv().replace(",", "\t"),
    "blank_rows.csv": csv("{0},{1},{2}\n\n,,"),
    "title.csv": "[Run 7], Mönday\n\n" + csv(),
    "columns.csv": csv("{2}, x, {1}, {0}", "COUNT, Note, Outcome, Circuit"),
    "quoted.csv": csv('"circuit_{0}.qasm","{1}","{2}.0"', '"circuit","outcome","count"'),
    "excel.csv": csv('{0},="{1}",{2},', "sep=,\ncircuit,outcome,count,"),
    "lists.csv": csv(rows=[(i, f'"{list(map(int, k))}"', c) for i, k, c in ROWS]),
    "shuffled.csv": csv(rows=sorted(ROWS, key=lambda row: row[1])),
    "split.csv": csv(
        rows=[(i, k, c - 1) for i, k, c in ROWS] + [(i, hex(int(k, 2)), 1) for i, k, _ in ROWS]
    ),
}


def read(tmp_path, content, name="counts", **options):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return crm.read_counts(path, SETTINGS, **{"endian": "little", **options})


@pytest.mark.parametrize("name", FORMS)
def test_every_form(name, tmp_path):
    assert list(read(tmp_path, FORMS[name], name)) == RECORDS


@pytest.mark.parametrize("name", ["pretty.json", "named.jsonl", "title.csv"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(name, encoding, newline, tmp_path):
    assert (
        list(read(tmp_path, FORMS[name].replace("\n", newline).encode(encoding), name)) == RECORDS
    )


@pytest.mark.parametrize("chunk", [1, 7, 50])
def test_values_that_span_two_reads(chunk, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK", chunk)
    for name in ("pretty.json", "binary.json", "named.jsonl", "title.csv"):
        assert list(read(tmp_path, FORMS[name], name)) == RECORDS


@given(
    st.sampled_from([1, 7, 8, 9, 64, 70]),
    st.sampled_from(["little", "big"]),
    st.sampled_from([".json", ".jsonl", ".csv"]),
    testing.seeds(),
)
def test_what_is_written_is_read(tmp_path_factory, n, endian, suffix, seed):
    settings = crm.sample_settings(n, 3, seed=seed)
    records = list(crm.simulate(crm.states.ghz(n), settings, 90, seed=seed))
    path = tmp_path_factory.mktemp("counts") / f"counts{suffix}"
    crm.write_counts(path, records, endian=endian)
    assert list(crm.read_counts(path, settings, endian=endian)) == records


def test_lists_of_shots_and_folders(tmp_path):
    records = [crm.Record(r.setting, r.outcomes) for r in RECORDS]
    strings = [["".join(map(str, row)) for row in r.outcomes] for r in records]
    for shots in (strings, [r.outcomes.tolist() for r in records]):
        assert list(read(tmp_path, json.dumps(shots), endian="big")) == records
    one_per_row = csv(
        rows=[(i, key, 1) for i, keys in enumerate(strings) for key in keys + keys[:1]]
    )
    assert [r.shots for r in read(tmp_path, one_per_row)] == [r.shots + 1 for r in records]
    folder = tmp_path / "results"
    folder.mkdir()
    for i, record in enumerate(records):
        if i % 2:
            (folder / f"circuit_{i:04}.b8").write_bytes(record.packed.tobytes())
        else:
            (folder / f"circuit_{i:04}.stim.01").write_text("\r\n".join(strings[i]))
    (folder / "2024.txt").write_text("notes")
    assert list(crm.read_counts(folder, SETTINGS)) == records
    (folder / "circuit_0001.json").write_text(json.dumps(COUNTS[1]))
    with pytest.raises(ValueError, match="circuit 1 is listed twice"):
        crm.read_counts(folder, SETTINGS, endian="little")


def with_circuit(entry):
    return json.dumps([*COUNTS[:5], entry, *COUNTS[6:]])


KEY = "0110000001"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_circuit({"011": 1}), "circuit 5: outcome '011' has 3 bits"),
        (with_circuit({"[1, -1]": 1}), "circuit 5.*±1"),
        (with_circuit({KEY: 0.25}), "circuit 5.*probabilities"),
        (with_circuit({KEY: -2, "0x1": 3}), "circuit 5.*quasi-counts"),
        (with_circuit({KEY: None}), "circuit 5.*must be a number"),
        (with_circuit({KEY: float("nan")}), "circuit 5.*finite"),
        (with_circuit({}), "circuit 5: the circuit has no shots"),
        (with_circuit({KEY: 0}), "circuit 5: the circuit has no shots"),
        (with_circuit(None), "circuit 5: expected a mapping"),
        (json.dumps([*COUNTS, COUNTS[0]]), "circuit 12, but the experiment has only"),
        (json.dumps(COUNTS[:-1]), "1 of 12 circuits are missing"),
        (
            json.dumps({i: COUNTS[i] for i in range(10)}),
            r"2 of 12 circuits are missing \(circuits 10, 11\)",
        ),
        (json.dumps({"bell.qasm": COUNTS[0]}), "'bell.qasm' is not the number or the file name"),
        (
            FORMS["by_index.json"][:-1] + f', "7": {json.dumps(COUNTS[7])}}}',
            "circuit 7 is listed twice",
        ),
        (FORMS["named.jsonl"] * 2, "circuit 0 is listed twice"),
        (FORMS["named.jsonl"] + json.dumps(COUNTS[0]), "others do not"),
        (FORMS["pretty.json"][:400], r"line \d+.*truncated"),
        ("[" * 1000, "nesting"),
        (csv() + "4,1.01E+19,3\n", f"line {len(ROWS) + 2}.*spreadsheet"),
        (csv() + "4,110000001,3\n", "leading zeros"),
        (csv() + f"4,{KEY},0.5\n", f"line {len(ROWS) + 2}.*probabilities"),
        (csv() + f"4,{KEY}\n", "this row has 2"),
        (csv() + f"4,{KEY},1,000\n", "this row has 4"),
        (csv() + f"12,{KEY},1\n", f"line {len(ROWS) + 2}.*circuit 12, but"),
        (csv(rows=ROWS + [row for row in ROWS if row[0] == 3]), "circuit 3 is listed twice"),
        (csv(rows=ROWS + [row for row in ROWS if row[0] == 4]), "circuit 4 is listed twice"),
        (csv() + "#REF!,#REF!,#REF!\n", "#REF!"),
        (csv(header=""), "columns circuit, outcome and count"),
        (csv(rows=[]), "no results"),
        ("", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_named(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"counts: .*{message}"):
        read(tmp_path, content)


def test_missing_circuits_can_be_accepted_and_are_reported(tmp_path):
    records = read(tmp_path, csv(rows=[row for row in ROWS if row[0] != 4]), allow_missing=True)
    assert (list(records), records.missing) == (RECORDS[:4] + RECORDS[5:], (4,))
    crm.save(tmp_path / "kept.crm", records)
    certificate = crm.estimate_fidelity(
        crm.load(tmp_path / "kept.crm"), crm.states.magic(N, 2)
    ).certify()
    assert "1 planned circuits are missing" in str(certificate)
    with pytest.raises(ValueError, match="does not say which"):
        read(tmp_path, json.dumps(COUNTS[:-1]), allow_missing=True)


def damage(data, rng):
    data, place = bytearray(data), int(rng.integers(len(data)))
    kind = rng.integers(4)
    if kind == 0:
        return bytes(data[:place])
    length = int(rng.integers(1, 9))
    if kind == 1:
        data[place : place + length] = rng.bytes(length)
    else:
        data[place : place + length * (kind == 2)] = rng.choice(
            list(b'{}[]",:;\n\\0-e. '), length
        ).tolist()
    return bytes(data)


@pytest.mark.parametrize(
    "name",
    [
        "pretty.json",
        "wrapped.json",
        "rows.json",
        "lists.json",
        "keyed.jsonl",
        "quoted.csv",
        "plain.csv",
    ],
)
def test_damaged_files_give_records_or_a_value_error(name, tmp_path):
    rng, refused = np.random.default_rng(1), 0
    for _ in range(150):
        try:
            assert len(read(tmp_path, damage(FORMS[name].encode(), rng), name)) == 12
        except ValueError as error:
            refused += name in str(error)
    assert refused > 75


@pytest.mark.parametrize("suffix", ["01", "b8"])
def test_damaged_stim_files(suffix, tmp_path):
    rng, path, refused = np.random.default_rng(1), tmp_path / f"shots.{suffix}", 0
    for _ in range(100):
        path.write_bytes(
            damage((KEY + "\n").encode() * 9 if suffix == "01" else b"\x81\x02" * 9, rng)
        )
        try:
            crm.Record.from_stim_file(SETTINGS[0], path)
        except ValueError:
            refused += 1
    assert refused > 50
