#include "crmcore/compile/circuit.h"

#include <algorithm>
#include <utility>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore::compile {
namespace {

Gate make_gate(Gate::Kind kind, size_t a, size_t b = 0) {
  return {.kind = kind, .a = static_cast<std::uint16_t>(a), .b = static_cast<std::uint16_t>(b)};
}

void check_gate(const Gate& gate, size_t qubits) {
  const bool is_single = (gate.kind == Gate::kH || gate.kind == Gate::kSDagger) && gate.b == 0;
  const bool is_pair = gate.kind == Gate::kCZ && gate.b < qubits && gate.b != gate.a;
  require((is_single || is_pair) && gate.a < qubits && gate.zero == 0, "a gate is malformed");
}

// The letters that a qubit's rotations so far have turned into X and Z, up to sign.
struct Axes {
  Letter x = kX, z = kZ;
};

}  // namespace

std::vector<Gate> to_circuit(const Reduction& reduction) {
  // A layer has three stages: S†, H and CZ.
  std::vector<std::vector<Gate>> stages(3 * reduction.depth() + 2);
  std::vector<Axes> axes(reduction.qubits());
  const auto turn_into_z = [&](size_t q, Letter letter, size_t layer) {
    if (letter == axes[q].z) return;
    if (letter != axes[q].x) stages[3 * layer].push_back(make_gate(Gate::kSDagger, q));
    stages[3 * layer + 1].push_back(make_gate(Gate::kH, q));
    axes[q] = {.x = axes[q].z, .z = letter};
  };
  std::vector<size_t> layers(reduction.qubits());
  for (const auto& [a, b, on_a, on_b] : reduction.gates()) {
    const size_t layer = std::max(layers[a], layers[b]);
    turn_into_z(a, on_a, layer);
    turn_into_z(b, on_b, layer);
    stages[3 * layer + 2].push_back(make_gate(Gate::kCZ, std::min(a, b), std::max(a, b)));
    layers[a] = layers[b] = layer + 1;
  }
  for (size_t q = 0; q < reduction.qubits(); ++q) {
    if (is_zero(reduction.vector(q, axes[q].z), reduction.words())) continue;
    turn_into_z(q, reduction.readout(q), reduction.depth());
  }
  std::vector<Gate> circuit;
  for (const auto& stage : stages) circuit.insert(circuit.end(), stage.begin(), stage.end());
  return circuit;
}

Paulis push_through(std::span<const Gate> circuit, const Paulis& paulis) {
  BitMatrix x = paulis.x.transposed();
  BitMatrix z = paulis.z.transposed();
  std::vector<Word> negative(x.words());
  for (size_t r = 0; r < paulis.size(); ++r) xor_bit(negative.data(), r, paulis.is_negative(r));
  for (size_t i = 0; i < circuit.size(); ++i) {
    if (i % 4096 == 4095) checkpoint();
    check_gate(circuit[i], paulis.qubits());
    const size_t a = circuit[i].a;
    const size_t b = circuit[i].b;
    for (size_t w = 0; w < x.words(); ++w) {
      if (circuit[i].kind == Gate::kH) {
        negative[w] ^= x[a][w] & z[a][w];
        std::swap(x[a][w], z[a][w]);
      } else if (circuit[i].kind == Gate::kSDagger) {
        negative[w] ^= x[a][w] & ~z[a][w];
        z[a][w] ^= x[a][w];
      } else {
        negative[w] ^= x[a][w] & x[b][w] & (z[a][w] ^ z[b][w]);
        z[a][w] ^= x[b][w];
        z[b][w] ^= x[a][w];
      }
    }
  }
  Paulis result(x.transposed(), z.transposed());
  for_each_bit(negative.data(), negative.size(), [&](size_t r) { result.add_phase(r, 2); });
  return result;
}

size_t two_qubit_depth(std::span<const Gate> circuit, size_t qubits) {
  std::vector<size_t> layers(qubits);
  for (const Gate& gate : circuit) {
    check_gate(gate, qubits);
    if (gate.kind != Gate::kCZ) continue;
    layers[gate.a] = layers[gate.b] = std::max(layers[gate.a], layers[gate.b]) + 1;
  }
  return *std::max_element(layers.begin(), layers.end());
}

}  // namespace crmcore::compile
