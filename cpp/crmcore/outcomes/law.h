// The outcome law of a state C(|core>|0...0>), with k core qubits, in a stabilizer basis:
//
//   2^n P(s) = 2^(k + m) [s passes m parity checks] P_core(label(s)),
//
// where label is an affine map and P_core is the core's law in a stabilizer basis of its own.
#pragma once

#include <vector>

#include "crmcore/cores/core_transform.h"

namespace crmcore {

struct Law {
  size_t core_qubits = 0;
  // Row r gives the bit masks[r]·s + offsets[r]. The first k are the label's, least significant
  // first; the others are checks, which pass where the bit is zero. The rows are independent.
  BitMatrix masks;
  std::vector<Byte> offsets;
  std::vector<Word> core_basis;  // packed

  [[nodiscard]] size_t checks() const { return masks.rows() - core_qubits; }
  // How many of the core's qubits get a Hadamard, from the first to one that does not.
  [[nodiscard]] size_t leading_pivots() const {
    return core_qubits == 0 ? 0 : lowest_bit(~core_basis[core_qubits]);
  }
  // The offsets of up to 64 rows, as one word.
  [[nodiscard]] Word offset_word(size_t first) const;
};

class Frame {
 public:
  Frame(Tableau clifford, size_t core_qubits);

  [[nodiscard]] size_t qubits() const { return clifford_.qubits(); }
  [[nodiscard]] size_t core_qubits() const { return core_qubits_; }
  [[nodiscard]] Law law(const Basis& basis) const;

 private:
  Tableau clifford_;
  size_t core_qubits_;
  // The stabilizers of the |0> qubits, unsigned. Their X part is row-reduced, hence sparse, so
  // that a law needs no dense matrix product.
  BitMatrix stabilizer_x_, stabilizer_z_;
};

// Threads go to the circuits, or, where a core fills the cache by itself, inside each circuit.
struct ThreadSplit {
  size_t across, within;

  ThreadSplit(size_t qubits, size_t core_qubits, size_t circuits, size_t shots, size_t threads);
};

}  // namespace crmcore
