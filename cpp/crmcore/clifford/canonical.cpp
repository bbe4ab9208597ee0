#include "crmcore/clifford/canonical.h"

#include <algorithm>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {

Canonical canonicalize(Paulis paulis, BitMatrix tags) {
  const size_t n = paulis.qubits();
  const size_t count = paulis.size();
  const size_t words = words_for(n);
  require(tags.rows() == count, "each Pauli needs one tag");
  Canonical result{.basis = std::vector<Word>(packed_basis_words(n)),
                   .tags = BitMatrix(count, tags.columns()),
                   .signs = std::vector<Byte>(count)};
  Word* pivots = result.basis.data() + n * words;

  // Makes one new row the only one with bit q in `part`.
  std::vector<size_t> qubit_of_row;
  const auto isolate = [&](const BitMatrix& part, size_t q) {
    if (q % 16 == 15) checkpoint();
    const size_t rank = qubit_of_row.size();
    size_t found = rank;
    while (found < count && !get_bit(part[found], q)) ++found;
    if (found == count) return false;
    paulis.swap_rows(rank, found);
    tags.swap_rows(rank, found);
    for (size_t r = 0; r < count; ++r) {
      if (r == rank || !get_bit(part[r], q)) continue;
      paulis.multiply(r, paulis, rank);
      xor_into(tags[r], tags[rank], tags.words());
    }
    qubit_of_row.push_back(q);
    return true;
  };
  for (size_t q = 0; q < n; ++q) xor_bit(pivots, q, isolate(paulis.x, q));
  for (size_t q = 0; q < n; ++q) {
    require(get_bit(pivots, q) || isolate(paulis.z, q),
            "the stabilizers do not fix one state: fewer are independent than there are qubits");
  }

  for (size_t r = 0; r < count; ++r) {
    const size_t q = r < n ? qubit_of_row[r] : r;
    result.tags.assign_row(q, tags[r]);
    result.signs[q] = paulis.phases[r] >> 1;
    if (r >= n || !get_bit(pivots, q)) continue;
    Word* row = result.basis.data() + q * words;
    for (size_t w = q / 64; w < words; ++w) {
      row[w] = (paulis.z[r][w] & pivots[w]) | (paulis.x[r][w] & ~pivots[w]);
    }
    row[q / 64] &= ~low_bits(q % 64);
  }
  return result;
}

}  // namespace crmcore
