#include <atomic>

#include "crmcore/clifford/basis.h"
#include "crmcore/clifford/sampling.h"
#include "crmcore/gf2/elimination.h"
#include "crmcore/haar/unitaries.h"
#include "crmcore/support/parallel.h"
#include "tests/check.h"

namespace crmcore::tests {
namespace {

BitMatrix random_matrix(size_t rows, size_t columns) {
  RandomStream random({rows, columns}, Purpose::kShots, 0);
  BitMatrix matrix(rows, columns);
  for (size_t r = 0; r < rows; ++r) random.fill(matrix[r], columns);
  return matrix;
}

// The bytes as a number in base 257, modulo 2^64.
template <class T>
Word checksum(const std::vector<T>& values) {
  const auto* bytes = reinterpret_cast<const Byte*>(values.data());
  Word sum = 0;
  for (size_t i = 0; i < values.size() * sizeof(T); ++i) sum = 257 * sum + bytes[i];
  return sum;
}

}  // namespace

void test_products_and_null_spaces() {
  for (const size_t n : {1U, 63U, 64U, 65U, 129U, 300U, 577U}) {
    const BitMatrix a = random_matrix(n - 1, n);
    const BitMatrix b = random_matrix(n, n + 2);
    const BitMatrix product = a * b;
    for (size_t r = 0; r < a.rows(); r += 7) {
      for (size_t c = 0; c < b.columns(); ++c) {
        bool sum = false;
        for (size_t i = 0; i < n; ++i) sum = sum != (get_bit(a[r], i) && get_bit(b[i], c));
        check(get_bit(product[r], c) == sum, "matrix product");
      }
    }
    const BitMatrix kernel = null_space(a);
    check(kernel.rows() >= 1 && !is_zero(kernel[0], kernel.words()), "null space is not empty");
    check(a * kernel.transposed() == BitMatrix(a.rows(), kernel.rows()), "null space");
  }
}

void test_tableau_inverses() {
  for (const size_t n : {1U, 5U, 64U, 65U, 260U}) {
    const Tableau clifford = sample_clifford(n, {n, 0});
    const Paulis round_trip = clifford.push(clifford.inverse().rows);
    const Paulis identity = Tableau::identity(n).rows;
    check(round_trip.x == identity.x && round_trip.z == identity.z &&
              round_trip.phases == identity.phases,
          "tableau inverse");
  }
}

void test_seeds_keep_their_settings() {
  std::vector<Word> basis(packed_basis_words(130));
  sample_basis(130, {1, 0}, 7, basis.data());
  check(checksum(basis) == 0xD3907B29DBE9D1F1, "Clifford setting");
  std::vector<Word> pauli(4);
  sample_pauli_basis(70, {1, 0}, 7, pauli.data());
  check(checksum(pauli) == 0x18C1C3E6BAD3C953, "Pauli setting");
  std::vector<Complex> unitaries(64);
  sample_local_haar(16, {1, 0}, 7, unitaries.data());
  check(checksum(unitaries) == 0x75B0369A707A4B7C, "local Haar setting");
  sample_haar(3, {1, 0}, 7, unitaries.data());
  check(checksum(unitaries) == 0x686164294BFD7FDC, "Haar setting");
}

void test_errors_and_interrupts_stop_a_loop() {
  const auto stops = [](auto body) {
    try {
      parallel_for(kThreads, kThreads, body);
    } catch (const std::range_error&) {
      return true;
    }
    return false;
  };
  std::atomic<size_t> started{0};
  check(stops([&](size_t /*task*/, size_t /*worker*/) {
          if (++started == kThreads) throw std::range_error("last");
          for (;;) checkpoint();
        }),
        "an error in one thread");
  const InterruptScope scope([] { throw std::range_error("interrupt"); });
  check(stops([](size_t /*task*/, size_t /*worker*/) {
          for (;;) checkpoint();
        }),
        "an interrupt");
}

}  // namespace crmcore::tests
