// Commuting Paulis on their way to a form that can be read qubit by qubit.
//
// Each letter X, Z or Y on a qubit has a vector: one bit for each Pauli, set if the two
// anticommute. A qubit is finished when the vector of some letter is zero, and is then measured in
// that letter. A relation is a Pauli string whose letters' vectors sum to zero. Gates that shrink
// a relation to a single letter finish that letter's qubit.
#pragma once

#include <vector>

#include "crmcore/clifford/paulis.h"

namespace crmcore::compile {

// Letters multiply by XOR.
using Letter = unsigned;
constexpr Letter kI = 0, kX = 1, kZ = 2, kY = 3;

constexpr bool anticommute(Letter a, Letter b) { return a != kI && b != kI && a != b; }
// One of the two letters that anticommute with this one.
constexpr Letter other_letter(Letter letter, size_t which) {
  return static_cast<Letter>((letter + which) % 3 + 1);
}

// A Pauli string holds two bits a qubit.
inline Letter letter_at(const Word* string, size_t qubit) {
  return static_cast<Letter>(string[qubit / 32] >> (qubit % 32 * 2)) & 3;
}
inline void multiply_at(Word* string, size_t qubit, Letter letter) {
  string[qubit / 32] ^= Word{letter} << (qubit % 32 * 2);
}
// The lower bit of each letter that is not I.
constexpr Word occupied(Word letters) { return (letters | letters >> 1) & 0x5555555555555555; }
inline size_t weight_of(const Word* string, size_t words) {
  size_t weight = 0;
  for (size_t w = 0; w < words; ++w) weight += ones(occupied(string[w]));
  return weight;
}

// CZ in other axes: applies `on_b` to qubit b where `on_a` has the value -1 on qubit a.
struct ControlledPauli {
  size_t a, b;
  Letter on_a, on_b;

  // Conjugates the letters that a Pauli string has on the two qubits.
  constexpr void conjugate(Letter& at_a, Letter& at_b) const {
    const bool fires = anticommute(at_a, on_a);
    if (anticommute(at_b, on_b)) at_a ^= on_a;
    if (fires) at_b ^= on_b;
  }
  void conjugate(Word* string) const;
};

class Reduction {
 public:
  explicit Reduction(const Paulis& paulis);

  [[nodiscard]] size_t qubits() const { return layers_.size(); }
  [[nodiscard]] size_t paulis() const { return vectors_.columns(); }
  [[nodiscard]] size_t words() const { return vectors_.words(); }
  [[nodiscard]] const Word* vector(size_t qubit, Letter letter) const {
    return vectors_[4 * qubit + letter];
  }
  // The letter to measure, or I if the qubit is not finished.
  [[nodiscard]] Letter readout(size_t qubit) const;
  [[nodiscard]] bool is_finished(size_t qubit) const { return readout(qubit) != kI; }
  [[nodiscard]] bool is_finished() const;

  void apply(const ControlledPauli& gate);
  [[nodiscard]] const std::vector<ControlledPauli>& gates() const { return gates_; }
  // The layer of the qubit's last gate, counted from 1.
  [[nodiscard]] size_t layer(size_t qubit) const { return layers_[qubit]; }
  [[nodiscard]] size_t depth() const;

 private:
  BitMatrix vectors_;
  std::vector<ControlledPauli> gates_;
  std::vector<size_t> layers_;
};

}  // namespace crmcore::compile
