// Stabilizer bases in canonical form. Each basis is exactly one circuit of the shape: CX from
// pivot qubits to later non-pivots; S† and CZ on the pivots; H on the pivots; measure Z.
//
// Packed, a basis is n + 1 rows of words_for(n) words. Row n marks the pivots. Row i of a pivot
// has bit i for S†, and bit j > i for CZ(i, j) if j is a pivot and CX(i, j) if not. All other
// bits are zero.
#pragma once

#include "crmcore/clifford/tableau.h"

namespace crmcore {

constexpr size_t packed_basis_words(size_t qubits) { return (qubits + 1) * words_for(qubits); }

class Basis {
 public:
  // Ignores bits that the packed form leaves zero.
  Basis(const Word* packed, size_t qubits);

  [[nodiscard]] size_t qubits() const { return edges_.rows(); }
  [[nodiscard]] const Word* pivots() const { return pivots_[0]; }
  // The packed rows, made symmetric.
  [[nodiscard]] const BitMatrix& edges() const { return edges_; }

  // Row r marks the outcome bits that the Pauli X^x[r] Z^z[r] flips. Fastest for sparse x.
  [[nodiscard]] BitMatrix flips(const BitMatrix& x, const BitMatrix& z) const;
  // For a Pauli that flips nothing, the outcome bits whose parity measures it.
  [[nodiscard]] BitMatrix parity_masks(const BitMatrix& x, const BitMatrix& z) const;
  // U† Z^c U for each row c: the Pauli that the parity of those outcome bits measures.
  [[nodiscard]] Paulis measured(const BitMatrix& masks) const;
  // A Clifford that maps each |s> to the basis state of outcome s.
  [[nodiscard]] Tableau preparation() const;

 private:
  // `on_pivots` in the pivot columns, `elsewhere` in the others.
  [[nodiscard]] BitMatrix select(const BitMatrix& on_pivots, const BitMatrix& elsewhere) const;

  BitMatrix pivots_, loops_;  // one row each; the loops are the qubits with S†
  BitMatrix upper_, edges_;
};

size_t two_qubit_gates(const Word* packed, size_t qubits);

}  // namespace crmcore
