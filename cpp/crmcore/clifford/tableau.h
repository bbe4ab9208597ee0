#pragma once

#include "crmcore/clifford/paulis.h"

namespace crmcore {

// A Clifford C up to phase. Row q is C X_q C† and row n + q is C Z_q C†.
struct Tableau {
  Paulis rows;

  explicit Tableau(Paulis images);
  static Tableau identity(size_t qubits);
  // Moves qubit q to targets[q].
  static Tableau permutation(const std::vector<size_t>& targets);

  [[nodiscard]] size_t qubits() const { return rows.qubits(); }

  // C P C† for each P.
  [[nodiscard]] Paulis push(const Paulis& paulis) const;
  // C† P C for each P.
  [[nodiscard]] Paulis pull(const Paulis& paulis) const;
  [[nodiscard]] Tableau inverse() const;
};

}  // namespace crmcore
