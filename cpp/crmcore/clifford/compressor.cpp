#include "crmcore/clifford/compressor.h"

#include "crmcore/support/require.h"

namespace crmcore {
namespace {

void swap_columns(BitMatrix& matrix, size_t a, size_t b) {
  for (size_t r = 0; r < matrix.rows(); ++r) {
    const bool differ = get_bit(matrix[r], a) != get_bit(matrix[r], b);
    xor_bit(matrix[r], a, differ);
    xor_bit(matrix[r], b, differ);
  }
}

// Conjugates the rows by the Clifford that takes `pauli` (one row, with X or Y on qubit a) to X_a
// and is the identity wherever qubit a is |0>.
void straighten(Paulis& rows, const Paulis& pauli, size_t a) {
  for (size_t r = 0; r < rows.size(); ++r) {
    const bool has_x = get_bit(rows.x[r], a);
    if (has_x) rows.multiply(r, pauli, 0);
    const bool has_z = rows.anticommutes(r, pauli, 0);
    set_bit(rows.z[r], a, has_z);
    xor_bit(rows.x[r], a, has_x);
    if (has_x && has_z) rows.add_phase(r, 2);
  }
}

}  // namespace

Compressor::Compressor(const Tableau& frame, size_t core_qubits)
    : inverse_(frame.inverse()), core_qubits_(core_qubits) {
  require(core_qubits <= qubits(), "the core is larger than the state");
}

void Compressor::apply(Gate gate, size_t a, size_t b) {
  const size_t n = qubits();
  require(gate < Gate::kCount && a < n && (gate < Gate::kCX || (b < n && b != a)),
          "unknown gate, or qubits out of range");
  Paulis& rows = inverse_.rows;
  switch (gate) {
    case Gate::kH:
      rows.swap_rows(a, n + a);
      break;
    case Gate::kS:
    case Gate::kSDagger:
      rows.multiply(a, rows, n + a);
      rows.add_phase(a, gate == Gate::kS ? 3 : 1);
      break;
    case Gate::kX:
      rows.add_phase(n + a, 2);
      break;
    case Gate::kZ:
      rows.add_phase(a, 2);
      break;
    case Gate::kCX:
      rows.multiply(a, rows, b);
      rows.multiply(n + b, rows, n + a);
      break;
    case Gate::kCZ:
      rows.multiply(a, rows, n + b);
      rows.multiply(b, rows, n + a);
      break;
    default:
      rows.swap_rows(a, b);
      rows.swap_rows(n + a, n + b);
  }
}

Paulis Compressor::admit(const Paulis& paulis) {
  for (size_t r = 0; r < paulis.size(); ++r) {
    const Paulis pulled = inverse_.push(paulis.slice(r, 1));
    size_t a = core_qubits_;
    while (a < qubits() && !get_bit(pulled.x[0], a)) ++a;
    if (a == qubits()) continue;
    straighten(inverse_.rows, pulled, a);
    swap_columns(inverse_.rows.x, a, core_qubits_);
    swap_columns(inverse_.rows.z, a, core_qubits_);
    ++core_qubits_;
  }
  return inverse_.push(paulis);
}

}  // namespace crmcore
