#include "crmcore/clifford/compressor.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {
namespace {

// The angle in quarter turns modulo 4, if it is a multiple of π/2 up to the rounding of that.
std::optional<unsigned> quarter_turns(double angle) {
  constexpr double kQuarter = std::numbers::pi / 2;
  const double turns = std::round(angle / kQuarter);
  if (!(std::abs(turns) < 64 && std::abs(angle - turns * kQuarter) <= 1e-14)) return std::nullopt;
  return static_cast<unsigned>(turns + 64) % 4;
}

bool is_rotation(Gate gate) { return gate >= Gate::kRX && gate <= Gate::kRZ; }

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

Turns Compressor::apply(std::span<const Operation> operations) {
  const size_t n = qubits();
  size_t count = 0;
  for (const auto& [gate, a, b, angle] : operations) {
    require(gate < Gate::kCount && a < n && (gate < Gate::kCX || (b < n && b != a)),
            "unknown gate, or qubits out of range");
    if (!is_rotation(gate)) continue;
    require(std::isfinite(angle), "an angle is not finite");
    if (!quarter_turns(angle)) ++count;
  }
  Turns turns{.paulis = Paulis(count, n), .weights = {}, .is_new = {}};
  for (const auto& [gate, a, b, angle] : operations) {
    if (!is_rotation(gate)) {
      apply_clifford(gate, a, b);
      continue;
    }
    if (gate == Gate::kRY) apply_clifford(Gate::kSDagger, a);
    if (gate != Gate::kRZ) apply_clifford(Gate::kH, a);
    rotate_about_z(a, angle, turns);
    if (gate != Gate::kRZ) apply_clifford(Gate::kH, a);
    if (gate == Gate::kRY) apply_clifford(Gate::kS, a);
  }
  return turns;
}

void Compressor::rotate_about_z(size_t qubit, double angle, Turns& turns) {
  if (const auto quarters = quarter_turns(angle)) {
    constexpr std::array kPowersOfS{Gate::kS, Gate::kZ, Gate::kSDagger};
    if (*quarters != 0) apply_clifford(kPowersOfS[*quarters - 1], qubit);
    return;
  }
  const size_t row = qubits() + qubit;
  turns.is_new.push_back(admit_pulled(inverse_.rows.slice(row, 1)));
  turns.paulis.multiply(turns.weights.size(), inverse_.rows, row);
  turns.weights.push_back({std::cos(angle / 2), Complex(0, -std::sin(angle / 2))});
}

void Compressor::apply_clifford(Gate gate, size_t a, size_t b) {
  const size_t n = qubits();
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
  for (size_t r = 0; r < paulis.size(); ++r) admit_pulled(inverse_.push(paulis.slice(r, 1)));
  return inverse_.push(paulis);
}

bool Compressor::admit_pulled(const Paulis& pulled) {
  checkpoint();
  size_t a = core_qubits_;
  while (a < qubits() && !get_bit(pulled.x[0], a)) ++a;
  if (a == qubits()) return false;
  straighten(inverse_.rows, pulled, a);
  if (a != core_qubits_) {
    swap_columns(inverse_.rows.x, a, core_qubits_);
    swap_columns(inverse_.rows.z, a, core_qubits_);
  }
  ++core_qubits_;
  return true;
}

}  // namespace crmcore
