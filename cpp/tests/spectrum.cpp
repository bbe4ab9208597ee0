#include <numeric>

#include "crmcore/spectrum/tables.h"
#include "tests/check.h"

namespace crmcore::tests {
namespace {

Hermitian projector() { return {{.ket = 0, .bra = 0, .weight = 1}}; }

// <state| P |state> for the Pauli of a table index, qubit by qubit.
double expectation(const std::vector<Complex>& state, Word index) {
  auto moved = state;
  for (Word mask = 1; index != 0; index /= 4, mask *= 2) {
    for (Word i = mask; i < moved.size(); i = (i + 1) | mask) {
      if (index % 4 >= 2) moved[i] = -moved[i];
      if (index % 4 == 1 || index % 4 == 2) std::swap(moved[i], moved[i ^ mask]);
    }
    for (Complex& entry : moved) entry *= index % 4 == 2 ? Complex(0, 1) : 1;
  }
  Complex sum = 0;
  for (size_t i = 0; i < state.size(); ++i) sum += std::conj(state[i]) * moved[i];
  return sum.real();
}

}  // namespace

void test_spectra_match_expectations() {
  for (const size_t n : {1U, 2U, 3U, 4U, 5U, 10U}) {
    const auto state = random_state(n);
    const auto parts = split_vectors(state.data(), 1, n);
    const VectorSet vectors{.parts = parts, .qubits = n};
    std::vector<double> table(bit(2 * n));
    spectrum_of_form(vectors, projector(), kThreads, table.data());
    for (Word index = 0; index < table.size(); index += n > 5 ? 9973 : 1) {
      check_close(table[index], expectation(state, index), "Pauli expectation");
    }
    std::vector<double> sums(bit(n));
    monomial_sums(vectors, {projector()}, {{0, 0, 0, 0}}, 0, bit(n), kThreads, sums.data());
    for (double& entry : table) entry *= entry;
    check_close(std::accumulate(sums.begin(), sums.end(), 1.0),
                std::inner_product(table.begin(), table.end(), table.begin(), 0.0),
                "fourth powers");
    // The squared spectrum of a pure state is its own transform, times d.
    auto transformed = table;
    commutation_transform(transformed.data(), n, kThreads);
    for (Word index = 0; index < table.size(); index += 37) {
      check_close(transformed[index], table[index] * static_cast<double>(bit(n)), "transform");
    }
  }
}

// For |0>, a qubit's estimate is 2 in the Z basis and 1/2 in the others: a mean square of 3/2.
void test_local_moments_of_a_product_state() {
  const size_t n = 9;
  std::vector<double> table(bit(2 * n));
  for (Word index = 0; index < table.size(); ++index) {
    const bool is_diagonal = ((index ^ index >> 1) & 0x55555555) == 0;
    table[index] = is_diagonal ? 1.0 / static_cast<double>(bit(n)) : 0;
  }
  check_close(basis_moment(table.data(), n, kThreads), std::pow(1.5, n), "basis moment");
  check_close(shot_moment(table.data(), table.data(), n, kThreads), std::pow(1.5, n),
              "shot moment");
}

}  // namespace crmcore::tests
