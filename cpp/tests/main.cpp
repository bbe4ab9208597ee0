#include <cstdio>
#include <exception>

#include "tests/check.h"

int main() try {
  using namespace crmcore::tests;
  const crmcore::Kernels& tier = crmcore::kernels();
  int passed = 0;
  int failed = 0;
  for (const auto test :
       {test_products_and_null_spaces, test_tableau_inverses, test_seeds_keep_their_settings,
        test_errors_and_interrupts_stop_a_loop, test_transforms_match_gates,
        test_samples_and_scores, test_halves_match_the_whole_table,
        test_split_shots_ignore_cuts_and_threads, test_packing, test_pauli_terms,
        test_spectra_match_expectations, test_local_moments_of_a_product_state,
        test_compiled_circuits_measure_their_bases, test_every_search_finishes_every_qubit,
        test_threads_compile_alike}) {
    try {
      test();
      ++passed;
    } catch (const std::exception& error) {
      std::printf("failed: %s\n", error.what());
      ++failed;
    }
  }
  std::printf("%s: %zu lanes, %d passed, %d failed\n", tier.name, tier.lanes, passed, failed);
  return failed;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
