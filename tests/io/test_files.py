import json
import pickle
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import crmcore as crm
from crmcore import testing
from crmcore._io import container, files

VERSION_1 = Path(__file__).parent / "version_1"
TARGET = crm.states.magic(5, 2)


def everything():
    """The objects in the folder version_1. Those files stay as they are, for good."""
    ghz, turn = crm.states.ghz(3), crm.noise.LocalUnitary([[0.6, -0.8], [0.8, 0.6]])
    noisy = ghz.with_noise(crm.noise.PauliChannel({"XIZ": 0.125})).with_noise(turn)
    mixed = crm.State.from_density_matrix(np.diag([0.75, 0.25]), endian="big")
    state = crm.State.product([noisy, mixed, crm.states.w(2), [0.6, 0.8j]])
    state = state.with_noise(crm.noise.LocalPauli(0.01, 0.02, 0.03)).evolve(
        stim.Circuit("H 0\nCX 0 6")
    )
    rows = [[0, 0, 1], [1, 0, 1]]
    own = crm.Setting.from_clifford(stim.Circuit("H 0\nCY 0 2"))
    sampled = [
        crm.sample_settings(3, 1, ensemble=e, seed=1)[0]
        for e in ("clifford", "pauli", "local_haar", "haar")
    ]
    return {
        "state": state.with_noise(crm.noise.Depolarizing(0.25)),
        "experiment": crm.Experiment(
            TARGET,
            crm.sample_settings(5, 7, seed=2**100),
            50,
            delta=0.05,
            assume="pauli",
            name="é\n",
        ),
        "settings": crm.sample_settings(70, 3, ensemble="pauli", seed=1),
        "records": [crm.Record(own, rows), *(crm.Record(s, rows, [3, 2**40]) for s in sampled)],
    }


def assert_same(loaded, original):
    if isinstance(original, crm.State):
        np.testing.assert_allclose(
            loaded.to_density_matrix(endian="big"),
            original.to_density_matrix(endian="big"),
            atol=1e-14,
        )
    elif isinstance(original, crm.Experiment):
        assert_same(loaded.target, original.target)
        assert_same(loaded.settings, original.settings)
        assert (loaded.shots, loaded.delta, loaded.assume, loaded.name, loaded.settings.seed) == (
            50,
            0.05,
            "pauli",
            "é\n",
            2**100,
        )
    else:
        assert list(loaded) == list(original)


@pytest.mark.parametrize("name", ["state", "experiment", "settings", "records"])
def test_version_1_opens_whole(name, tmp_path):
    original = everything()[name]
    assert_same(crm.load(VERSION_1 / f"{name}.crm"), original)
    crm.save(tmp_path / "new.crm", original)
    assert_same(crm.load(tmp_path / "new.crm"), original)


@given(st.integers(1, 3).flatmap(testing.states))
def test_any_state_comes_back(tmp_path_factory, case):
    path = tmp_path_factory.mktemp("state") / "state.crm"
    crm.save(path, case.value)
    assert crm.load(path) == case.value


def test_a_large_file_is_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "BATCH_BYTES", 0)
    monkeypatch.setattr(files, "_SETTINGS_FRAME_BYTES", 1000)
    path, settings = tmp_path / "data.crm", crm.sample_settings(5, 1200, seed=1)
    records = crm.simulate(TARGET.with_noise(crm.noise.Depolarizing(0.05)), settings, 4, seed=2)
    for original in (settings, records):
        crm.save(path, original, overwrite=True)
        loaded = pickle.loads(pickle.dumps(crm.load(path)))
        assert list(loaded) == list(original)
        assert list(loaded[1100:3:-97]) == list(original[1100:3:-97])
        assert (loaded[700], list(loaded[:0])) == (original[700], [])
    assert (
        crm.estimate_fidelity(loaded, TARGET).certify()
        == crm.estimate_fidelity(records, TARGET).certify()
    )
    crm.save(path, crm.simulate(TARGET, settings, 4, seed=3), overwrite=True)
    with pytest.raises(crm.FileFormatError, match="altered"):
        list(loaded)


def test_every_cut_and_every_changed_byte_is_noticed(tmp_path):
    data, path = (VERSION_1 / "experiment.crm").read_bytes(), tmp_path / "bad.crm"
    for place in range(len(data)):
        for content, message in (
            (data[:place], "truncated"),
            (data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :], "altered"),
        ):
            path.write_bytes(content)
            with pytest.raises(crm.FileFormatError, match=message):
                crm.load(path)
    newer = data[:8] + struct.pack("<I", 3)
    for content, message in (
        (data + b"\0", "altered"),
        (b"[{}]" * 9, "not a crmcore file"),
        (newer + struct.pack("<I", zlib.crc32(newer)), "version 3.*newer"),
    ):
        path.write_bytes(content)
        with pytest.raises(crm.FileFormatError, match=message):
            crm.load(path)


def spoiled(value, rng):
    """The JSON value with one leaf or branch replaced."""
    if isinstance(value, (dict, list)) and value and rng.random() < 0.85:
        key = (
            list(value)[rng.integers(len(value))]
            if isinstance(value, dict)
            else int(rng.integers(len(value)))
        )
        value[key] = spoiled(value[key], rng)
        return value
    options = [None, -1, 0, 2, 10**30, 0.5, "x", [], {}, {"array": 0}, [[]]]
    return options[rng.integers(len(options))]


@pytest.mark.parametrize("name", ["state", "experiment", "settings", "records"])
def test_wrong_contents_under_right_checksums(name, tmp_path):
    frames, rng, path = (
        list(container.read_frames(VERSION_1 / f"{name}.crm")),
        np.random.default_rng(1),
        tmp_path / "bad.crm",
    )
    refused = 0
    for _ in range(200):
        victim = rng.integers(len(frames))
        with path.open("wb") as file:
            writer = container.Writer(file)
            for number, (header, arrays, _) in enumerate(frames):
                arrays = [array.copy() for array in arrays]
                if number == victim and arrays and rng.random() < 0.5:
                    raw = arrays[rng.integers(len(arrays))].reshape(-1).view(np.uint8)
                    raw[:] = rng.integers(0, 256, len(raw))
                elif number == victim:
                    header = spoiled({"": json.loads(json.dumps(header))}, rng)
                    header = (
                        header[""]
                        if isinstance(header, dict) and isinstance(header.get(""), dict)
                        else {}
                    )
                writer.frame(header, arrays)
            writer.frame({"type": "end"})
        try:
            loaded = crm.load(path)
        except (crm.FileFormatError, crm.TooLargeError):
            refused += 1
            continue
        if name == "state":
            assert np.trace(loaded.to_density_matrix(endian="big")) == pytest.approx(1)
    assert refused > 100


def test_nothing_is_overwritten_or_left_half_done(tmp_path):
    path = tmp_path / "data.crm"
    crm.save(path, TARGET)
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match="overwrite"):
        crm.save(path, crm.states.ghz(2))

    def failing():
        yield from crm.simulate(TARGET, crm.sample_settings(5, 3, seed=1), 2, seed=1)
        raise KeyboardInterrupt

    for name in ("data.crm", "other.crm"):
        with pytest.raises(KeyboardInterrupt):
            crm.save(tmp_path / name, failing(), overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before


def test_overwriting_a_run_keeps_the_users_files(tmp_path):
    def write(circuits, **options):
        crm.write_run(tmp_path, crm.design(TARGET, 0.1, seed=1, circuits=circuits), **options)

    write(5)
    (tmp_path / "counts.json").write_text("[]")
    with pytest.raises(FileExistsError):
        write(2)
    write(2, overwrite=True, format="stim")
    assert sorted(p.name for p in tmp_path.rglob("*")) == [
        "circuit_0000.stim",
        "circuit_0001.stim",
        "circuits",
        "counts.json",
        "experiment.crm",
    ]
    (tmp_path / "circuits" / "circuit_0000.01").write_text("00000\n")
    with pytest.raises(FileExistsError, match="would delete"):
        write(3, overwrite=True)
    assert len(crm.load(tmp_path).settings) == 2
