#include "crmcore/compile/reduction.h"

#include <algorithm>

#include "crmcore/support/parallel.h"

namespace crmcore::compile {

void ControlledPauli::conjugate(Word* string) const {
  const bool fires = anticommute(letter_at(string, a), on_a);
  multiply_at(string, a, anticommute(letter_at(string, b), on_b) ? on_a : kI);
  multiply_at(string, b, fires ? on_b : kI);
}

Reduction::Reduction(const Paulis& paulis)
    : vectors_(4 * paulis.qubits(), paulis.size()), layers_(paulis.qubits()) {
  const BitMatrix x = paulis.x.transposed();
  const BitMatrix z = paulis.z.transposed();
  for (size_t q = 0; q < qubits(); ++q) {
    vectors_.assign_row(4 * q + kX, z[q]);
    vectors_.assign_row(4 * q + kZ, x[q]);
    vectors_.assign_row(4 * q + kY, x[q]);
    xor_into(vectors_[4 * q + kY], z[q], words());
  }
}

Letter Reduction::readout(size_t qubit) const {
  for (const Letter letter : {kZ, kX, kY}) {
    if (is_zero(vector(qubit, letter), words())) return letter;
  }
  return kI;
}

bool Reduction::is_finished() const {
  size_t q = 0;
  while (q < qubits() && is_finished(q)) ++q;
  return q == qubits();
}

void Reduction::apply(const ControlledPauli& gate) {
  const auto [a, b, on_a, on_b] = gate;
  for (size_t which = 0; which < 2; ++which) {
    xor_into(vectors_[4 * a + other_letter(on_a, which)], vector(b, on_b), words());
    xor_into(vectors_[4 * b + other_letter(on_b, which)], vector(a, on_a), words());
  }
  layers_[a] = layers_[b] = std::max(layers_[a], layers_[b]) + 1;
  gates_.push_back(gate);
  if (gates_.size() % 64 == 0) checkpoint();
}

size_t Reduction::depth() const { return *std::max_element(layers_.begin(), layers_.end()); }

}  // namespace crmcore::compile
