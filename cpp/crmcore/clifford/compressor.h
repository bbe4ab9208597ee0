#pragma once

#include "crmcore/clifford/tableau.h"

namespace crmcore {

enum class Gate : Byte { kH, kS, kSDagger, kX, kZ, kCX, kCZ, kSwap, kCount };

// Follows the frame C of a state C(|core>|0...0>) through a circuit. The caller keeps the core.
class Compressor {
 public:
  explicit Compressor(size_t qubits) : inverse_(Tableau::identity(qubits)) {}
  Compressor(const Tableau& frame, size_t core_qubits);

  [[nodiscard]] size_t qubits() const { return inverse_.qubits(); }
  [[nodiscard]] size_t core_qubits() const { return core_qubits_; }

  // Applies a gate to the state; one-qubit gates ignore b.
  void apply(Gate gate, size_t a, size_t b);
  // Makes each Pauli act on the core alone, without changing the state. A Pauli that would excite
  // a qubit outside the core becomes X on one new core qubit, which is in |0>. Returns C† P C.
  Paulis admit(const Paulis& paulis);
  [[nodiscard]] Tableau frame() const { return inverse_.inverse(); }

 private:
  Tableau inverse_;  // C†, on which a gate is a row operation
  size_t core_qubits_ = 0;
};

}  // namespace crmcore
