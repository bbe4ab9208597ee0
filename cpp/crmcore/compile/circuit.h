// Circuits of H, S† and CZ, which every device runs with one two-qubit gate for each CZ.
#pragma once

#include <span>
#include <vector>

#include "crmcore/compile/reduction.h"

namespace crmcore::compile {

// Saved files hold a gate as these four numbers.
struct Gate {
  enum Kind : Byte { kH = 1, kSDagger = 2, kCZ = 3 };

  std::uint16_t kind, a, b = 0, zero = 0;

  bool operator==(const Gate&) const = default;
};

// The gates of a reduction whose qubits are all finished, layer by layer, and then the rotations
// after which each qubit is measured in Z. Each CZ has a < b.
std::vector<Gate> to_circuit(const Reduction& reduction);

// U P U† for the circuit U and each Hermitian P. Throws if a gate is malformed.
Paulis push_through(std::span<const Gate> circuit, const Paulis& paulis);

// The number of layers of CZ gates, when each runs as early as it can. Throws likewise.
size_t two_qubit_depth(std::span<const Gate> circuit, size_t qubits);

}  // namespace crmcore::compile
