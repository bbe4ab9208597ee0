"""`register=` and `postselect=`, in every form that results take."""

import json
from collections import Counter

import numpy as np
import pytest
import stim

import crmcore as crm

SETTING = crm.Setting.from_paulis("ZZZ")
EXPERIMENT = crm.Experiment(crm.states.zero(3), [SETTING], 6)
# The two bits of the register `flag`, then the outcome, each from its bit 0 on.
SHOTS = [("10", "110")] * 3 + [("01", "100")] * 2 + [("10", "001")]
KEPT, ALL = {"110": 3, "001": 1}, {"110": 3, "100": 2, "001": 1}
ROWS = [list(map(int, flag + outcome)) for flag, outcome in SHOTS]
KEYS = [f"{flag} {outcome}"[::-1] for flag, outcome in SHOTS]
HEX = dict(Counter(hex(int(key.replace(" ", ""), 2)) for key in KEYS))
FLAGS, OUTCOMES = ([part[::-1] for part in parts] for parts in zip(*SHOTS, strict=True))


def samples(strings):
    return {"samples": [hex(int(s, 2)) for s in strings], "num_bits": len(strings[0])}


# The content, and how its library spells the flag's value.
FILES = {
    "counts.json": ([Counter(KEYS)], "01"),
    "memory.json": ([KEYS], "01"),
    "rows.json": (
        [{"circuit": 0, "outcome": k, "count": c} for k, c in Counter(KEYS).items()],
        "01",
    ),
    "table.csv": (
        "outcome,count\n" + "".join(f"{k},{c}\n" for k, c in Counter(KEYS).items()),
        "01",
    ),
    "shots.01": ("".join(f"{flag}{outcome}\n" for flag, outcome in SHOTS), "10"),
    "qiskit.json": (
        {
            "data": {"counts": {"0x0": 0, "0x1": 0, **HEX}},
            "header": {"memory_slots": 5, "creg_sizes": [["flag", 2], ["crm", 3]]},
        },
        "01",
    ),
    "ibm.json": ({"data": {"crm": samples(OUTCOMES), "flag": samples(FLAGS)}}, "01"),
    "quantinuum.json": ({"c": OUTCOMES, "flag": FLAGS}, "01"),
    "iqm.json": (
        [
            {
                f"{('flag_2_0', 'crm_3_1')[b > 1]}_{b - 2 * (b > 1)}": [[r[b]] for r in ROWS]
                for b in range(5)
            }
        ],
        "10",
    ),
    "pytket.json": (
        {
            "bits": [["flag", [0]], ["flag", [1]], *(["crm", [q]] for q in range(3))],
            "shots": {"width": 5, "array": np.packbits(ROWS, 1).tolist()},
        },
        "10",
    ),
}


def only(records):
    (record,) = records
    return record.to_counts(endian="big")


def read(path, content, **options):
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return crm.read_counts(path, EXPERIMENT, endian="little", **options)


@pytest.mark.parametrize("name", FILES)
def test_files(name, tmp_path):
    (content, value), path = FILES[name], tmp_path / name
    own = "c" if name == "quantinuum.json" else "crm"
    records = read(path, content, postselect={"flag": value})
    assert only(records) == KEPT
    assert records.postselection == (f"flag={value}", 4, 6, ())
    assert only(read(path, content, register=own)) == ALL
    with pytest.raises(ValueError, match="post-selecting on them would bias"):
        read(path, content, postselect={own: "000"})


def test_positions(tmp_path):
    for postselect in ({0: 1}, {(1, 0): "01"}, {0: "1", 1: 0}):
        assert only(EXPERIMENT.records([ROWS], postselect=postselect)) == KEPT
    assert only(EXPERIMENT.records([ROWS], register=[4, 3, 2], postselect={1: 1})) == {"001": 2}
    wide = {"register": range(2, 5), "postselect": {"flag": "01"}}
    assert only(read(tmp_path / "hex.json", [{"0x0": 0, **HEX}], **wide)) == KEPT
    path = tmp_path / "shots.b8"
    path.write_bytes(np.packbits(ROWS, 1, bitorder="little").tobytes())
    assert only(crm.read_counts(path, EXPERIMENT, register=range(2, 5), postselect={0: 1})) == KEPT
    with pytest.raises(ValueError, match="how many bits a shot has"):
        crm.read_counts(path, EXPERIMENT, postselect={0: 1})


def test_braket_goes_by_qubits():
    result = {"measuredQubits": [7, 1, 0, 2, 5], "measurements": ROWS}
    assert only(EXPERIMENT.records([result], postselect={(7, 1): "10"})) == KEPT
    assert only(EXPERIMENT.records([result], register=[5, 2, 0], postselect={1: 1})) == {"001": 2}


NAMED = {"flag": FLAGS, "crm": OUTCOMES}


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (ROWS, {}, "5 bits, but the setting has 3 qubits.*register="),
        (Counter(KEYS), {}, "5 bits, but the setting has 3 qubits.*register="),
        (ROWS, {"postselect": {4: 0}}, "would bias"),
        (ROWS, {"register": [0, 1, 2], "postselect": {2: 0}}, "would bias"),
        ({"c": OUTCOMES, "meas": OUTCOMES}, {"postselect": {"meas": "000"}}, "would bias"),
        ({"c": OUTCOMES, "other": OUTCOMES}, {}, r"c\[3\], other\[3\]"),
        (ROWS, {"postselect": {9: 0}}, "no bit 9"),
        (ROWS, {"postselect": {"flag": "1"}}, "takes 2 bits"),
        (ROWS, {"postselect": {"a": "1", "b": "0"}}, "by positions"),
        (ROWS, {"register": [2, 2, 3]}, "2 different bits"),
        ({"01 110": 1}, {"postselect": {"flag": "01"}}, "last register has 2 bits"),
        (NAMED, {"postselect": {"flog": "01"}}, r"no register 'flog'.* flag\[2\]"),
        (NAMED, {"postselect": {0: 1}}, "do not show the order"),
        (NAMED, {"register": "flag"}, "2 different bits"),
        (NAMED, {"postselect": {"flag": "11"}}, "none of the 6 shots has flag=11"),
        (ALL, {"postselect": {"flag": "0"}}, "no register 'flag'"),
        ({"00000": 0}, {"postselect": {"flag": "00"}}, "no shots"),
    ],
)
def test_faults_are_named(result, options, message):
    with pytest.raises(ValueError, match=message):
        EXPERIMENT.records([result], endian="little", **options)


def heralded_run(circuits, shots):
    """The herald is 0 in a quarter of the shots, which have the infidelity 0.2. Others have 1."""
    experiment = crm.Experiment(crm.states.ghz(2), crm.sample_settings(2, circuits, seed=1), shots)
    preparation = stim.Circuit(
        """
        H 0
        CX 0 1
        Z_ERROR(0.2) 0
        X_ERROR(0.75) 2
        M 2
        CX rec[-1] 0
        """
    )
    results = [
        (preparation + setting.to_stim()).compile_sampler(seed=seed).sample(shots)
        for seed, setting in enumerate(experiment.settings)
    ]
    return experiment, results, experiment.records(results, postselect={"flag": "0"})


@pytest.mark.slow
def test_circuits_without_survivors_bias_nothing():
    experiment, _, records = heralded_run(6000, 2)
    assert abs(len(records.postselection.dropped) / 6000 - 0.75**2) < 4 * 0.5 / 6000**0.5
    result = crm.estimate_fidelity(records, experiment.target)
    assert abs(result.infidelity - 0.2) < 4 * result.stderr < 0.08


def test_the_certificate_gives_the_share_kept(tmp_path):
    experiment, results, records = heralded_run(60, 4)
    survivors = [int((~shots[:, 0]).sum()) for shots in results]
    dropped = tuple(i for i, count in enumerate(survivors) if not count)
    assert [record.shots for record in records] == [count for count in survivors if count]
    assert (records.postselection, records.missing) == (
        ("flag=0", sum(survivors), 240, dropped),
        (),
    )
    crm.save(tmp_path / "kept.crm", records)
    loaded = crm.load(tmp_path / "kept.crm")
    for same in (records, loaded, loaded[:], records.merged()):
        certificate = crm.estimate_fidelity(same, experiment.target).certify()
        assert certificate.to_dict()["kept_share"] == sum(survivors) / 240
        assert f"flag=0 kept {sum(survivors)} of 240 shots" in str(certificate)
        assert f"{len(dropped)} circuits" in str(certificate)
    assert (records + loaded).postselection[:3] == ("flag=0", 2 * sum(survivors), 480)


def test_controls_keep_their_shots_and_leave_with_their_setting():
    target = crm.states.ghz(2)
    device = crm.Device.line(2, readout_error=0.01)
    experiment = crm.design(target, 0.05, device=device, seed=1, circuits=60, shots=3)
    # The herald is 1, which the bit of a control never is.
    circuits = experiment.to_stim(stim.Circuit("H 0 2\nCX 0 1\nM 2"), qubits=[0, 1])
    results = [circuit.compile_sampler(seed=i).sample(3) for i, circuit in enumerate(circuits)]
    records = experiment.records(results, postselect={"flag": "1"})
    heralds = np.array([shots[:, 0].sum() for shots in results]).reshape(60, 2).sum(axis=1)
    dropped = [2 * i + k for i in np.flatnonzero(heralds == 0) for k in (0, 1)]
    assert dropped and records.postselection == ("flag=1", heralds.sum(), 180, tuple(dropped))
    assert [r.shots for r in records if r.setting.is_control] == [3] * np.count_nonzero(heralds)
    result = crm.estimate_fidelity(records, target)
    for estimate in (result, result.raw):
        assert estimate.infidelity == pytest.approx(0, abs=1e-12)
        assert estimate.certify().kept_share == heralds.sum() / 180
    with pytest.raises(ValueError, match="plain Pauli bases"):
        crm.estimate_fidelity(records, target, fixed=True)


def test_the_share_kept_survives_lists_streams_and_slices(tmp_path):
    target = crm.states.zero(1)
    experiment = crm.Experiment(target, crm.sample_settings(1, 10, seed=1), 10)
    shots = [
        np.column_stack([np.arange(10) < 6, r.outcomes])
        for r in experiment.simulate(target, seed=1)
    ]
    records = experiment.records(shots, postselect={"flag": "0"})
    crm.save(tmp_path / "list.crm", list(records))
    loaded = crm.load(tmp_path / "list.crm")
    for handled in (list(records), iter(records), records[:5] + records[5:], loaded, [*loaded]):
        certificate = crm.estimate_fidelity(handled, target).certify()
        assert certificate.postselection[:3] == ("flag=0", 40, 100)
    assert (records + records).postselection[1:3] == (80, 200)
