#pragma once

#include <vector>

#include "crmcore/gf2/bit_matrix.h"

namespace crmcore {

// A list of Pauli operators. Row r is i^phases[r] X^x[r] Z^z[r], so that Y = i X Z has phase 1.
struct Paulis {
  BitMatrix x, z;
  std::vector<Byte> phases;  // below 4

  Paulis() = default;
  Paulis(size_t count, size_t qubits) : x(count, qubits), z(count, qubits), phases(count) {}
  // Hermitian operators with sign +1.
  Paulis(BitMatrix x_part, BitMatrix z_part);

  [[nodiscard]] size_t size() const { return x.rows(); }
  [[nodiscard]] size_t qubits() const { return x.columns(); }

  void add_phase(size_t row, unsigned phase) {
    phases[row] = static_cast<Byte>((phases[row] + phase) & 3);
  }
  // Whether a Hermitian row is minus a product of I, X, Y and Z.
  [[nodiscard]] bool is_negative(size_t row) const;
  [[nodiscard]] bool anticommutes(size_t row, const Paulis& other, size_t other_row) const {
    return dot(x[row], other.z[other_row], x.words()) != dot(z[row], other.x[other_row], x.words());
  }

  // Multiplies a row on the right by one row of `other`.
  void multiply(size_t row, const Paulis& other, size_t other_row);
  // Multiplies a row on the right by row first + i of `other`, for each bit i of the selector.
  void multiply_selected(size_t row, const Paulis& other, size_t first, Word selector);
  void swap_rows(size_t a, size_t b);
  [[nodiscard]] Paulis slice(size_t first, size_t count) const;
};

// Entry (i, j) tells whether a[i] and b[j] anticommute.
BitMatrix anticommutations(const Paulis& a, const Paulis& b);

}  // namespace crmcore
