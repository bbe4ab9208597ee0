// A minimal harness. These tests run where Python does not: under the thread sanitizer and on
// emulated CPUs.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "crmcore/clifford/dense_action.h"
#include "crmcore/support/random.h"

namespace crmcore::tests {

constexpr size_t kThreads = 3;

inline void check(bool holds, const std::string& what) {
  if (!holds) throw std::logic_error(what);
}

inline void check_close(double actual, double expected, const std::string& what) {
  check(std::abs(actual - expected) <= 1e-10 * (1 + std::abs(expected)), what);
}

inline std::vector<Complex> random_state(size_t qubits) {
  RandomStream random({qubits, 1}, Purpose::kShots, 0);
  std::vector<Complex> vector(bit(qubits));
  double norm = 0;
  for (Complex& entry : vector) {
    entry = Complex{random.uniform() - 0.5, random.uniform() - 0.5};
    norm += std::norm(entry);
  }
  for (Complex& entry : vector) entry /= std::sqrt(norm);
  return vector;
}

void test_products_and_null_spaces();
void test_tableau_inverses();
void test_seeds_keep_their_settings();
void test_errors_and_interrupts_stop_a_loop();
void test_transforms_match_gates();
void test_samples_and_scores();
void test_halves_match_the_whole_table();
void test_split_shots_ignore_cuts_and_threads();
void test_packing();
void test_pauli_terms();
void test_spectra_match_expectations();
void test_local_moments_of_a_product_state();
void test_compiled_circuits_measure_their_bases();
void test_every_search_finishes_every_qubit();
void test_threads_compile_alike();

}  // namespace crmcore::tests
