#include <algorithm>
#include <numeric>

#include "crmcore/clifford/sampling.h"
#include "crmcore/outcomes/evaluate.h"
#include "crmcore/outcomes/packing.h"
#include "crmcore/outcomes/pauli_terms.h"
#include "crmcore/outcomes/sampler.h"
#include "tests/check.h"

namespace crmcore::tests {
namespace {

constexpr Complex kOne = 1;

// The circuit of a packed basis of at most 64 qubits, gate by gate.
void run_circuit(const std::vector<Word>& basis, size_t n, std::vector<Complex>& v) {
  const auto mask = [&](size_t q) { return bit(n - 1 - q); };
  const auto is_pivot = [&](size_t q) { return get_bit(&basis[n], q); };
  for (size_t a = 0; a < n; ++a) {
    for_each_bit(&basis[a], 1, [&](size_t b) {
      const Word both = mask(a) | mask(b);
      for (Word i = both; i < v.size(); i = (i + 1) | both) {
        if (is_pivot(b)) {
          v[i] = a == b ? Complex(v[i].imag(), -v[i].real()) : -v[i];
        } else {
          std::swap(v[i], v[i ^ mask(b)]);
        }
      }
    });
  }
  for_each_bit(&basis[n], 1, [&](size_t q) {
    for (Word i = mask(q); i < v.size(); i = (i + 1) | mask(q)) {
      const Complex zero = v[i ^ mask(q)];
      v[i ^ mask(q)] = (zero + v[i]) * std::sqrt(0.5);
      v[i] = (zero - v[i]) * std::sqrt(0.5);
    }
  });
}

std::vector<Shots> split(const std::vector<Byte>& bytes, size_t circuits, size_t shots) {
  std::vector<Shots> result(circuits);
  for (size_t c = 0; c < circuits; ++c) {
    result[c] = {.bytes = &bytes[c * bytes.size() / circuits], .counts = nullptr, .rows = shots};
  }
  return result;
}

}  // namespace

void test_transforms_match_gates() {
  CoreTransform transform;
  for (const size_t n : {1U, 2U, 3U, 5U, 6U, 7U, 11U, 16U}) {
    const auto state = random_state(n);
    for (Word index = 0; index < (n < 10 ? 30U : 2U); ++index) {
      std::vector<Word> basis(n + 1);
      sample_basis(n, {n, 0}, index, basis.data());
      auto expected = state;
      run_circuit(basis, n, expected);
      transform.run({.high = {&kOne, 1}, .low = state}, basis.data(), kThreads);
      double collision = 0;
      for (size_t s = 0; s < state.size(); ++s) {
        check_close(transform.probabilities()[s], std::norm(expected[s]), "probability");
        collision += std::norm(expected[s]) * std::norm(expected[s]);
      }
      check_close(transform.collision(), collision, "collision probability");
    }
  }
}

// Ideal shots pass every check, so a stabilizer state has no deficit, and threads change nothing.
void test_samples_and_scores() {
  struct Case {
    size_t n, k, circuits, shots;
  };
  for (const auto [n, k, circuits, shots] :
       {Case{70, 0, 80, 50}, Case{300, 0, 8, 900}, Case{65, 7, 60, 700}, Case{20, 9, 1, 200000}}) {
    const Frame frame(sample_clifford(n, {1, 0}), k);
    const auto state = random_state(k);
    const Core core{.high = {&kOne, 1}, .low = state};
    std::vector<Word> bases(circuits * packed_basis_words(n));
    std::vector<Word> indices(circuits);
    std::iota(indices.begin(), indices.end(), 0);
    for (const Word c : indices) sample_basis(n, {2, 0}, c, &bases[c * packed_basis_words(n)]);
    PauliNoise noise;
    noise.errors = Paulis(0, n);
    std::vector<std::vector<Score>> scores;
    for (const size_t threads : {size_t{1}, kThreads}) {
      std::vector<Byte> bytes(circuits * shots * bytes_for(n));
      sample_circuits(frame, core, noise, bases.data(), indices, shots, {3, 0}, threads,
                      bytes.data());
      scores.emplace_back(circuits);
      score_circuits(frame, core, bases.data(), circuits, split(bytes, circuits, shots), threads,
                     scores.back().data());
    }
    for (size_t c = 0; c < circuits; ++c) {
      const auto [collision, deficit] = scores[0][c];
      check(deficit == scores[1][c].deficit, "threads change a score");
      check(k == 0 ? deficit == 0 : std::abs(deficit) < collision / 3, "deficit of ideal shots");
    }
  }
}

void test_packing() {
  for (const size_t n : {1U, 7U, 63U, 64U, 65U, 200U}) {
    const size_t rows = 40000 / n;
    const size_t bytes = bytes_for(n);
    RandomStream random({n, 0}, Purpose::kShots, 0);
    std::vector<Byte> digits(rows * n);
    for (Byte& digit : digits) digit = static_cast<Byte>(random.word() % 3);
    std::vector<Byte> expected(2 * rows * bytes);
    for (size_t i = 0; i < digits.size(); ++i) {
      if (digits[i] == 0) continue;
      const size_t row = (digits[i] == 2 ? rows : 0) + i / n;
      expected[row * bytes + i % n / 8] |= static_cast<Byte>(bit(i % n % 8));
    }
    std::vector<Byte> packed(expected.size(), 0xFF);
    const std::array<Byte*, 2> planes{packed.data(), &packed[rows * bytes]};
    check(pack_planes(digits.data(), rows, n, bytes, planes) == 3, "the OR of all digits");
    check(packed == expected, "packed planes");
  }
}

// Every circuit measures Z on qubit 0 with probability 1/3, and the outcomes are all 1.
void test_pauli_terms() {
  const size_t count = 9000;
  std::vector<Word> settings(2 * count);
  size_t expected = 0;
  for (size_t c = 0; c < count; ++c) {
    sample_pauli_basis(8, {1, 0}, c, &settings[2 * c]);
    expected += 1 - settings[2 * c] % 2;
  }
  Paulis terms(100, 8);
  for (size_t t = 0; t < terms.size(); ++t) xor_bit(terms.z[t], 0);
  const std::vector<Byte> bytes(count, 0xFF);
  const TermMeans means =
      means_in_pauli_bases(terms, settings.data(), split(bytes, count, 1), kThreads);
  check(means.means.size() == terms.size() * expected, "matching circuits");
  check(std::ranges::all_of(means.means, [](double mean) { return mean == -1; }), "term means");
}

}  // namespace crmcore::tests
