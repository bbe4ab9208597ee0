#pragma once

#include <array>
#include <span>
#include <vector>

#include "crmcore/clifford/dense_action.h"

namespace crmcore {

enum class Gate : Byte { kH, kS, kSDagger, kX, kZ, kRX, kRY, kRZ, kCX, kCZ, kSwap, kCount };

// One-qubit gates ignore b. The rotations exp(-i angle P / 2) alone read the angle.
struct Operation {
  Gate gate;
  size_t a, b;
  double angle;
};

// What the non-Clifford rotations of a circuit do to the core. Rotation r applies weights[r][0] +
// weights[r][1] paulis[r]. If it is new, the Pauli is X on a qubit in |0> that has just joined.
struct Turns {
  Paulis paulis;
  std::vector<std::array<Complex, 2>> weights;
  std::vector<bool> is_new;
};

// Follows the frame C of a state C(|core>|0...0>) through a circuit. The caller keeps the core.
class Compressor {
 public:
  explicit Compressor(size_t qubits) : inverse_(Tableau::identity(qubits)) {}
  Compressor(const Tableau& frame, size_t core_qubits);

  [[nodiscard]] size_t qubits() const { return inverse_.qubits(); }
  [[nodiscard]] size_t core_qubits() const { return core_qubits_; }

  // Applies the operations to the state. A rotation by a multiple of π/2 is a Clifford gate.
  Turns apply(std::span<const Operation> operations);
  // Makes each Pauli act on the core alone, without changing the state. A Pauli that would excite
  // a qubit outside the core becomes X on one new core qubit, which is in |0>. Returns C† P C.
  Paulis admit(const Paulis& paulis);
  [[nodiscard]] Tableau frame() const { return inverse_.inverse(); }

 private:
  void apply_clifford(Gate gate, size_t a, size_t b = 0);
  void rotate_about_z(size_t qubit, double angle, Turns& turns);
  // The same for one row C† P C. Returns whether the core grew.
  bool admit_pulled(const Paulis& pulled);

  Tableau inverse_;  // C†, on which a gate is a row operation
  size_t core_qubits_ = 0;
};

}  // namespace crmcore
