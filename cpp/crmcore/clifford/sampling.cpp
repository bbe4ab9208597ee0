#include "crmcore/clifford/sampling.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "crmcore/clifford/basis.h"
#include "crmcore/gf2/elimination.h"

namespace crmcore {
namespace {

// True with probability 1 / (2^m + 1), whose binary digits are m zeros and m ones, repeated.
// Compares a uniform number with it, 64 digits at a time.
bool one_in_power_plus_one(size_t m, RandomStream& random) {
  for (size_t first = 0;; first += 64) {
    Word digits = 0;
    for (size_t run = first / m | 1; run * m < first + 64; run += 2) {
      const size_t begin = std::max(run * m, first) - first;
      const size_t end = std::min((run + 1) * m - first, size_t{64});
      digits |= low_bits(64 - begin) & ~low_bits(64 - end);
    }
    const Word drawn = random.word();
    if (drawn != digits) return drawn < digits;
  }
}

// With m qubits from i on, row i of the packed form is either a non-pivot's (one way) or a
// pivot's (2^m ways), whatever the later rows are. So the rows are independent.
void draw_basis(size_t n, RandomStream& random, Word* packed) {
  const size_t words = words_for(n);
  std::fill_n(packed, packed_basis_words(n), Word{0});
  for (size_t i = 0; i < n; ++i) {
    if (one_in_power_plus_one(n - i, random)) continue;
    xor_bit(packed + n * words, i);
    Word* start = packed + i * words + i / 64;
    random.fill(start, n - i / 64 * 64);
    *start &= ~low_bits(i % 64);
  }
}

BitMatrix draw_matrix(size_t n, RandomStream& random) {
  BitMatrix matrix(n, n);
  for (size_t r = 0; r < n; ++r) random.fill(matrix[r], n);
  return matrix;
}

BitMatrix draw_symmetric(size_t n, RandomStream& random) {
  BitMatrix lower(n, n);
  for (size_t r = 0; r < n; ++r) random.fill(lower[r], r + 1);
  BitMatrix matrix = lower.transposed();
  matrix ^= lower;
  for (size_t r = 0; r < n; ++r) xor_bit(matrix[r], r, get_bit(lower[r], r));
  return matrix;
}

// An invertible matrix and its inverse. More than 28 % of all matrices are invertible.
std::pair<BitMatrix, BitMatrix> draw_invertible(size_t n, RandomStream& random) {
  for (;;) {
    BitMatrix matrix = draw_matrix(n, random);
    BitMatrix echelon = matrix;  // The rank costs a fifth of the inverse.
    if (eliminate(echelon, n, Form::kEchelon).size() < n) continue;
    if (auto undo = inverse(matrix)) return {std::move(matrix), std::move(*undo)};
  }
}

}  // namespace

void sample_basis(size_t qubits, Seed seed, Word index, Word* packed) {
  RandomStream random(seed, Purpose::kCliffordSetting, index);
  draw_basis(qubits, random, packed);
}

void sample_pauli_basis(size_t qubits, Seed seed, Word index, Word* packed) {
  RandomStream random(seed, Purpose::kPauliSetting, index);
  const size_t words = words_for(qubits);
  for (size_t w = 0; w < words; ++w) {
    Word x = 0;
    Word z = 0;
    for (Word open = low_bits(qubits - 64 * w); open != 0; open &= ~(x | z)) {
      x |= random.word() & open;
      z |= random.word() & open;
    }
    packed[w] = x;
    packed[words + w] = z;
  }
}

// A Clifford is, in exactly one way: the basis that the images of Z span, a choice of generators
// for it (an invertible matrix), a choice of partners for those (a symmetric matrix), and signs.
Tableau sample_clifford(size_t qubits, Seed seed) {
  const size_t n = qubits;
  RandomStream random(seed, Purpose::kWholeClifford, 0);
  std::vector<Word> packed(packed_basis_words(n));
  draw_basis(n, random, packed.data());
  const Paulis start = Basis(packed.data(), n).preparation().rows;
  const auto invertible = draw_invertible(n, random);
  const BitMatrix& mix = invertible.first;
  const BitMatrix dual_mix = invertible.second.transposed();
  const BitMatrix shear = draw_symmetric(n, random);

  const auto images = [&](const BitMatrix& part) {
    const BitMatrix of_z = mix * part.block(n, n, 0, n);
    BitMatrix of_x = dual_mix * part.block(0, n, 0, n);
    add_product(of_x, shear, of_z);
    return of_x.above(of_z);
  };
  Paulis rows(images(start.x), images(start.z));
  for (size_t r = 0; r < 2 * n; ++r)
    rows.add_phase(r, 2 * static_cast<unsigned>(random.word() & 1));
  return Tableau(std::move(rows));
}

}  // namespace crmcore
