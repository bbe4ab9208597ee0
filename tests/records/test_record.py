"""Outcomes in memory, in every form that users have them."""

import pickle

import numpy as np
import pytest
import stim

import crmcore as crm

SETTING = crm.sample_settings(4, 1, seed=1)[0]
ROWS = np.array([[0, 0, 1, 1], [1, 0, 0, 0], [0, 0, 1, 1]])
CLEAN = crm.Record(SETTING, ROWS)


@pytest.mark.parametrize(
    "key",
    [
        "0011",
        "00 11",
        " 0011 ",
        "0x3",
        "0X03",
        "0b0011",
        "0b11",
        3,
        np.uint8(3),
        (0, 0, 1, 1),
        (False, False, True, True),
        "[0, 0, 1, 1]",
        "(0,0,1,1)",
        np.str_("0011"),
    ],
)
def test_spellings_of_a_key(key):
    assert crm.Record.from_counts(SETTING, {key: 2, "1000": 1}, endian="big") == CLEAN
    assert crm.Record.from_counts(SETTING, {key: 2, "1000": 1}, endian="little") == crm.Record(
        SETTING, ROWS[:, ::-1]
    )


def test_two_spellings_add_up():
    record = crm.Record.from_counts(SETTING, {"0011": 1, "0x3": 1, 8: 1, "1111": 0}, endian="big")
    assert record.to_counts(endian="big") == {"0011": 2, "1000": 1}


@pytest.mark.parametrize(
    "count", [12, np.int8(12), np.uint64(12), 12.0, np.float32(12), "12", " 12.0", np.array(12)]
)
def test_spellings_of_a_count(count):
    assert crm.Record.from_counts(SETTING, {"0011": count}, endian="big").shots == 12


def test_counts_past_two_to_the_32():
    huge = crm.Record.from_counts(SETTING, {"0011": 2**41, "1000": 2**40}, endian="big")
    target = crm.states.haar(4, seed=1)
    assert huge.shots == 3 * 2**40
    assert crm.estimate_fidelity([huge], target).value == pytest.approx(
        crm.estimate_fidelity([CLEAN], target).value
    )


def read_only(array):
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


@pytest.mark.parametrize(
    "outcomes",
    [
        *(ROWS.astype(kind) for kind in (bool, "i1", "u1", "i2", ">u4", "i8", "u8", float)),
        ROWS.tolist(),
        np.asfortranarray(ROWS),
        np.repeat(ROWS, 2, axis=1)[:, ::2],
        ROWS[::-1, ::-1].copy()[::-1, ::-1],
        read_only(ROWS),
    ],
)
def test_arrays(outcomes):
    assert np.array_equal(crm.Record(SETTING, outcomes).outcomes, ROWS)


@pytest.mark.parametrize("n", [1, 8, 9, 63, 64, 65, 130])
def test_integers_packed_rows_and_counts_agree(n):
    setting, rows = (
        crm.Setting.from_paulis("Z" * n),
        np.random.default_rng(n).integers(0, 2, (20, n)),
    )
    record = crm.Record(setting, rows)
    values = [int("".join(map(str, row)), 2) for row in rows]
    assert np.array_equal(crm.Record.from_integers(setting, values, endian="big").outcomes, rows)
    if n <= 64:
        array = np.array(values, np.uint64)
        assert np.array_equal(
            crm.Record.from_integers(setting, array, endian="little").outcomes, rows[:, ::-1]
        )
    assert crm.Record.from_packed(setting, np.packbits(rows, axis=1, bitorder="little")) == record
    assert (
        crm.Record.from_counts(setting, record.to_counts(endian="little"), endian="little")
        == record
    )
    assert pickle.loads(pickle.dumps(record)) == record


def test_records_do_not_share_memory_with_the_caller():
    packed = np.array([[3]], np.uint8)
    record = crm.Record.from_packed(SETTING, packed)
    packed[0] = 0
    assert record.outcomes.tolist() == [[1, 1, 0, 0]]
    with pytest.raises(ValueError, match="read-only"):
        record.packed[0] = 0


def test_arrays_of_many_circuits():
    settings = crm.sample_settings(4, 6, seed=1)
    outcomes = np.random.default_rng(1).integers(0, 2, (6, 5, 4))
    records = crm.Records.from_arrays(settings, outcomes)
    assert list(records) == [crm.Record(*pair) for pair in zip(settings, outcomes, strict=True)]
    assert list(records[::-2]) == [records[5], records[3], records[1]]
    assert list(crm.Records.from_results(settings, outcomes)) == list(records)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"011": 1}, "'011' has 3 bits, but the setting has 4"),
        ({"110": 1}, "leading zeros"),
        ({"0011 0000": 1}, "measure_all"),
        ({"0x10": 1}, "needs 5 bits"),
        ({16: 1}, "needs 5 bits"),
        ({(1, -1, 1, 1): 1}, "±1"),
        ({"[1, -1, 1, 1]": 1}, "±1"),
        ({-1: 1}, "±1"),
        ({"1.01E+19": 1}, "spreadsheet"),
        ({1.01e19: 1}, "spreadsheet"),
        ({"0021": 1}, "not a bit string"),
        ({"0011": 0.5, "1000": 0.5}, "'0011' is 0.5: pass whole counts, not probabilities"),
        ({"0011": -3}, "quasi-counts"),
        ({"0011": float("nan")}, "finite"),
        ({"0011": "1,000"}, "ambiguous"),
        ({"0011": 2**62, "1000": 2**62}, "2..63"),
        ({"0011": 0}, "no shots"),
        ({}, "no shots"),
    ],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(ValueError, match=message):
        crm.Record.from_counts(SETTING, counts, endian="big")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: crm.Record.from_counts(SETTING, {"0011": 1}), TypeError, "endian= is required"),
        (lambda: crm.Record(SETTING, 1 - 2 * ROWS), ValueError, "row 0, column 2 is -1.*±1"),
        (lambda: crm.Record(SETTING, 256 * ROWS), ValueError, "row 0, column 2 is 256"),
        (lambda: crm.Record(SETTING, ROWS / 2), ValueError, "is 0.5"),
        (lambda: crm.Record(SETTING, ROWS.T), ValueError, r"shape \(shots, 4\)"),
        (lambda: crm.Record(SETTING, ROWS[:0]), ValueError, "no shots"),
        (lambda: crm.Record(SETTING, [[0], [0, 1]]), ValueError, "rectangular"),
        (lambda: crm.Record(SETTING, ["0011"]), TypeError, "numbers"),
        (lambda: crm.Record(SETTING, ROWS, [1, 2]), ValueError, "one per row"),
        (lambda: crm.Record(SETTING, ROWS, [0.2, 0.3, 0.5]), ValueError, "probabilities"),
        (lambda: crm.Record("XZ", ROWS), TypeError, "must be a Setting"),
        (lambda: crm.Record.from_packed(SETTING, [[16]]), ValueError, "bits past qubit 3"),
        (lambda: crm.Record.from_packed(SETTING, ROWS), ValueError, r"shape \(shots, 1\)"),
        (
            lambda: crm.Record.from_integers(SETTING, [3, 99], endian="big"),
            ValueError,
            "99 needs 7 bits",
        ),
        (
            lambda: crm.Records.from_results([SETTING], [ROWS, ROWS]),
            ValueError,
            "1 settings, but results for 2",
        ),
        (
            lambda: crm.Records.from_results([SETTING] * 2, [ROWS, ROWS.T]),
            ValueError,
            "circuit 1: the result has 3 bits",
        ),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("format", ["01", "b8"])
def test_stim_files(format, tmp_path):
    n, path = 11, tmp_path / f"shots.{format}"
    setting = crm.Setting.from_paulis("Z" * n)
    sampler = (stim.Circuit("X 0 1 9") + setting.to_stim()).compile_sampler()
    sampler.sample_write(5, filepath=str(path), format=format)
    record = crm.Record.from_stim_file(setting, path)
    assert record.to_counts(endian="big") == {"11000000010": 5}
    assert (
        record
        == crm.Record(setting, sampler.sample(5))
        == crm.Record.from_packed(setting, sampler.sample(5, bit_packed=True))
    )
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(ValueError, match="line 5" if format == "01" else "truncated"):
        crm.Record.from_stim_file(setting, path)


@pytest.mark.parametrize("ensemble", ["clifford", "pauli"])
@pytest.mark.parametrize(("written", "read"), [("little", "big"), ("big", "little")])
def test_reversed_bits_get_a_warning(ensemble, written, read, recwarn):
    target = crm.State.product([crm.states.magic(3, 2), [0, 1]])
    lab = target.with_noise(crm.noise.Depolarizing(0.2))
    records = crm.simulate(lab, crm.sample_settings(4, 60, ensemble=ensemble, seed=1), 300, seed=2)

    def reread(endian):
        return (
            crm.Record.from_counts(r.setting, r.to_counts(endian=written), endian=endian)
            for r in records
        )

    crm.estimate_fidelity(reread(written), target)
    assert not recwarn
    with pytest.warns(crm.DataWarning, match=f'endian="{written}"') as caught:
        crm.estimate_fidelity(reread(read), target)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("p", [0, 0.3])
def test_reversed_bits_are_noticed_among_many_shots_and_qubits(p):
    target = crm.states.magic(70, 3)
    lab = target.with_noise(crm.noise.Depolarizing(p))
    records = crm.simulate(lab, crm.sample_settings(70, 40, seed=1), 1000, seed=2)
    with pytest.warns(crm.DataWarning, match="reversed"):
        crm.estimate_fidelity([crm.Record(r.setting, r.outcomes[:, ::-1]) for r in records], target)


def test_reversed_bits_are_noticed_in_single_shots_whose_first_few_mislead():
    target = crm.states.haar(10, seed=14).evolve(crm.random_clifford(10, seed=14))
    lab = target.with_noise(crm.noise.Depolarizing(0.1))
    records = crm.simulate(lab, crm.sample_settings(10, 200, seed=14), 1, seed=14)
    with pytest.warns(crm.DataWarning, match="reversed"):
        crm.estimate_fidelity([crm.Record(r.setting, r.outcomes[:, ::-1]) for r in records], target)
