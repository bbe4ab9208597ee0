"""How much gate errors in the measurement circuits add to the estimated infidelity.

A perfect GHZ state is measured in stim through the exported circuits, with two-qubit depolarizing
noise after every two-qubit gate. The true infidelity is zero, so the estimate is the bias. Prints
the table of docs/measurement-errors.md.
"""

import argparse

import stim

import crmcore as crm

GATE_ERRORS = (1e-5, 1e-4, 1e-3, 1e-2)


def with_gate_errors(circuit: stim.Circuit, p: float) -> stim.Circuit:
    lines = []
    for instruction in str(circuit).splitlines():
        name, *targets = instruction.split()
        if name in ("CX", "CZ"):
            pairs = zip(targets[::2], targets[1::2], strict=True)
            lines += [f"{name} {a} {b}\nDEPOLARIZE2({p}) {a} {b}" for a, b in pairs]
        else:
            lines.append(instruction)
    return stim.Circuit("\n".join(lines))


def bias(settings: crm.Settings, p: float, shots: int) -> crm.FidelityEstimate:
    n = settings.num_qubits
    preparation = stim.Circuit("H 0\nCX " + " ".join(f"0 {q}" for q in range(1, n)))

    def measure(index: int, setting: crm.Setting) -> crm.Record:
        circuit = preparation + with_gate_errors(setting.to_stim(), p)
        packed = circuit.compile_sampler(seed=index).sample(shots, bit_packed=True)
        return crm.Record.from_packed(setting, packed)

    records = (measure(index, setting) for index, setting in enumerate(settings))
    return crm.estimate_fidelity(records, crm.states.ghz(n), prior="fitted")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two small sizes, and few circuits")
    sizes, circuits = ((4, 8), 20) if parser.parse_args().quick else ((4, 8, 12, 20, 50, 100), 200)
    print("| n | two-qubit gates |", *(f"p = {p:g} |" for p in GATE_ERRORS))
    print("| --- " * (2 + len(GATE_ERRORS)) + "|")
    for n in sizes:
        settings = crm.sample_settings(n, circuits, seed=n)
        gates = sum(setting.two_qubit_gates for setting in settings) / circuits
        results = [bias(settings, p, 20_000) for p in GATE_ERRORS]
        print(
            f"| {n} | {gates:.0f} |", *(f"{r.infidelity:.2g} ± {r.stderr:.1g} |" for r in results)
        )


if __name__ == "__main__":
    main()
