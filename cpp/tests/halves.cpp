#include "crmcore/clifford/sampling.h"
#include "crmcore/cores/pauli_listing.h"
#include "crmcore/cores/split_sampler.h"
#include "tests/check.h"

namespace crmcore::tests {
namespace {

constexpr Complex kOne = 1;

std::vector<Complex> t_states(size_t qubits) {
  std::vector<Complex> vector(bit(qubits));
  const double size = std::sqrt(1 / static_cast<double>(vector.size()));
  for (size_t i = 0; i < vector.size(); ++i) vector[i] = std::polar(size, std::atan(1) * ones(i));
  return vector;
}

Core whole(const std::vector<Complex>& vector) { return {.high = {&kOne, 1}, .low = vector}; }

// Random for an even index. Otherwise a third of the qubits lose their Hadamard.
std::vector<Word> some_basis(size_t n, Word index) {
  std::vector<Word> basis(n + 1);
  sample_basis(n, {n, 0}, index, basis.data());
  for (size_t q = 1; q < n && index % 2 == 1; q += 3) {
    basis[q] = 0;
    basis[n] &= ~bit(q);
  }
  return basis;
}

}  // namespace

void test_halves_match_the_whole_table() {
  struct Case {
    size_t top, bottom, copies;
  };
  for (const auto [a, b, copies] : {Case{1, 1, 1}, Case{3, 4, 9}, Case{4, 10, 1}, Case{9, 6, 1},
                                    Case{12, 5, 1}, Case{8, 12, 2}}) {
    const auto all = t_states(a + b);
    const size_t row = std::min<size_t>(a, 6);
    const auto high = t_states(a - row);
    const auto low = t_states(row);
    const auto bottom = t_states(b);
    for (Word index = 0; index < 2; ++index) {
      const auto basis = some_basis(a + b, index);
      CoreTransform table;
      table.run(whole(all), basis.data(), 1);
      const SplitTransform halves({.top = {.high = high, .low = low}, .bottom = whole(bottom)},
                                  basis.data(), a + b, kThreads);
      std::vector<Word> labels(100 * copies * copies);
      for (size_t i = 0; i < labels.size(); ++i) labels[i] = (i * 40503) % all.size();
      std::vector<double> found(labels.size());
      halves.probabilities(labels, kThreads, found.data());
      const auto d = static_cast<double>(all.size());
      for (size_t i = 0; i < labels.size(); ++i) {
        check_close(d * found[i], d * table.probabilities()[labels[i]], "split probability");
      }
      check_close(d * halves.collision(kThreads), d * table.collision(), "collision by slices");
      const std::vector<LetterWeights> weights(a + b, {1, 0.5, 0, 0.5});
      check_close(d * PauliListing(basis.data(), weights).collision(kThreads),
                  d * table.collision(), "collision by listing");
    }
  }
}

void test_split_shots_ignore_cuts_and_threads() {
  const auto two = t_states(2);
  const auto nine = t_states(9);
  const auto eleven = t_states(11);
  const Stages one{.splits = {{.top = {.high = two, .low = nine}, .bottom = whole(nine)}},
                   .rest = whole(eleven)};
  const Stages both{.splits = {{.top = whole(two), .bottom = whole(nine)},
                               {.top = whole(nine), .bottom = whole(eleven)}},
                    .rest = whole(eleven)};
  for (Word index = 0; index < 2; ++index) {
    const auto basis = some_basis(20, index);
    std::vector<Word> first(5000);
    std::vector<Word> second(first.size());
    SplitSampler(one, basis.data(), 1).draw(first, {{1, 2}, 3, 4}, 1);
    SplitSampler(both, basis.data(), kThreads).draw(second, {{1, 2}, 3, 4}, kThreads);
    check(first == second, "the cuts or the threads changed the shots");
  }
}

}  // namespace crmcore::tests
