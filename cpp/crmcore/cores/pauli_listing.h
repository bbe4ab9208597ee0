// The collision probability of a product of one-qubit states, as a sum over Paulis.
//
// It is the mean of <P>^2 over the 2^k Paulis that the basis measures. A T state has <Z> = 0, so
// only Paulis without a Z count. A Pauli of the group is fixed by its letters on about k/2 "free"
// qubits, which leaves 3^(k/2) candidates. Their letters on the other qubits are checked by a
// sieve, thousands of candidates at a time.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "crmcore/support/bits.h"

namespace crmcore {

// <I>^2, <X>^2, <Z>^2 and <Y>^2 of one qubit. Only exact zeros save time.
using LetterWeights = std::array<double, 4>;

class PauliListing {
 public:
  // `basis` is packed, on as many qubits as there are weights: 1 to 64.
  PauliListing(const Word* basis, std::span<const LetterWeights> weights);

  // How many Paulis go through the sieve; infinite if the basis leaves too many qubits to check.
  [[nodiscard]] double candidates() const;
  // About how many of them pass it.
  [[nodiscard]] double survivors() const;
  [[nodiscard]] double collision(size_t threads) const;

 private:
  // A Pauli, by its weight on the free qubits and its letters (two bits each) on the checked ones.
  struct Term {
    double weight;
    Word letters;
  };
  class Sieve;

  // All products of one term from each of the last levels, as many of them as stay within `most`.
  static std::vector<Term> expand(std::span<const std::vector<Term>>& levels, size_t most);

  size_t qubits_;
  std::vector<std::vector<Term>> levels_;  // Each candidate is a product of one term per level.
  std::vector<LetterWeights> checked_;
};

}  // namespace crmcore
