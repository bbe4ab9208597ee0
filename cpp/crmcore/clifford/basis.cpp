// The measured Paulis are those of a graph state with adjacency `edges` (loops make X into Y),
// with X and Z exchanged on the non-pivots.
#include "crmcore/clifford/basis.h"

#include <algorithm>
#include <utility>

#include "crmcore/support/require.h"

namespace crmcore {

Basis::Basis(const Word* packed, size_t qubits)
    : pivots_(BitMatrix::from_words(packed + qubits * words_for(qubits), 1, qubits)),
      loops_(1, qubits),
      upper_(BitMatrix::from_words(packed, qubits, qubits)) {
  for (size_t i = 0; i < qubits; ++i) {
    Word* row = upper_[i];
    const size_t cleared = get_bit(pivots(), i) ? i / 64 : upper_.words();
    for (size_t w = 0; w < cleared; ++w) row[w] = 0;
    row[i / 64] &= ~low_bits(i % 64);
    loops_[0][i / 64] |= row[i / 64] & bit(i % 64);
  }
  edges_ = upper_.transposed();
  for (size_t i = 0; i < qubits; ++i) edges_[i][i / 64] &= ~bit(i % 64);
  edges_ ^= upper_;
}

BitMatrix Basis::select(const BitMatrix& on_pivots, const BitMatrix& elsewhere) const {
  require(on_pivots.columns() == qubits(), "the Paulis and the setting differ in qubits");
  BitMatrix result(on_pivots.rows(), qubits());
  kernels().select_columns({.data = result[0], .count = result.rows(), .stride = result.stride()},
                           pivots(), on_pivots[0], elsewhere[0]);
  return result;
}

BitMatrix Basis::parity_masks(const BitMatrix& x, const BitMatrix& z) const { return select(x, z); }

BitMatrix Basis::flips(const BitMatrix& x, const BitMatrix& z) const {
  BitMatrix result = select(z, x);
  add_product(result, select(x, z), edges_);
  return result;
}

Paulis Basis::measured(const BitMatrix& masks) const {
  const BitMatrix neighbours = masks * edges_;
  const BitMatrix later = masks * upper_;
  Paulis result;
  result.x = select(masks, neighbours);
  result.z = select(neighbours, masks);
  result.phases.resize(masks.rows());
  // A factor i for each Y in the product, and a sign for each CZ between two of its factors.
  for (size_t r = 0; r < masks.rows(); ++r) {
    for (size_t w = 0; w < masks.words(); ++w) {
      const Word chosen = masks[r][w] & pivots()[w];
      result.add_phase(r, 3 * ones(chosen & loops_[0][w]) + 2 * parity(chosen & later[r][w]));
    }
  }
  return result;
}

Tableau Basis::preparation() const {
  const size_t n = qubits();
  const Paulis generators = measured(BitMatrix::identity(n));
  Paulis rows(2 * n, n);
  for (size_t q = 0; q < n; ++q) {
    xor_bit(get_bit(pivots(), q) ? rows.z[q] : rows.x[q], q);
    rows.multiply(n + q, generators, q);
  }
  return Tableau(std::move(rows));
}

size_t two_qubit_gates(const Word* packed, size_t qubits) {
  const size_t words = words_for(qubits);
  size_t count = 0;
  for (size_t i = 0; i < qubits; ++i) {
    const Word* row = packed + i * words;
    count += ones(row[i / 64] & ~bit(i % 64));
    for (size_t w = i / 64 + 1; w < words; ++w) count += ones(row[w]);
  }
  return count;
}

}  // namespace crmcore
