#include "crmcore/outcomes/law.h"

#include <algorithm>
#include <utility>

#include "crmcore/clifford/canonical.h"
#include "crmcore/gf2/elimination.h"
#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {

Word Law::offset_word(size_t first) const {
  Word word = 0;
  for (size_t r = first; r < std::min(first + 64, offsets.size()); ++r) {
    word |= Word{offsets[r]} << (r - first);
  }
  return word;
}

Frame::Frame(Tableau clifford, size_t core_qubits)
    : clifford_(std::move(clifford)), core_qubits_(core_qubits) {
  const size_t n = qubits();
  require(core_qubits <= std::min(n, kMaxSplitQubits), "the core is too large");
  const size_t count = n - core_qubits;
  const Paulis stabilizers = clifford_.rows.slice(n + core_qubits, count);
  BitMatrix both = stabilizers.x.beside(stabilizers.z);
  eliminate(both, n, Form::kReduced);
  stabilizer_x_ = both.block(0, count, 0, n);
  stabilizer_z_ = both.block(0, count, words_for(n), n);
}

// A parity of outcome bits is uniform unless its Pauli commutes with every stabilizer. Those
// that do act on the core alone.
Law Frame::law(const Basis& basis) const {
  const size_t k = core_qubits_;
  BitMatrix masks = null_space(basis.flips(stabilizer_x_, stabilizer_z_));
  if (masks.rows() == 0) return {.core_qubits = 0, .masks = masks, .offsets = {}, .core_basis = {}};
  Paulis pulled = clifford_.pull(basis.measured(masks));
  pulled.x = pulled.x.block(0, pulled.size(), 0, k);
  pulled.z = pulled.z.block(0, pulled.z.rows(), 0, k);
  Canonical canonical = canonicalize(std::move(pulled), std::move(masks));
  for (size_t q = 0; q < k / 2; ++q) {
    canonical.tags.swap_rows(q, k - 1 - q);
    std::swap(canonical.signs[q], canonical.signs[k - 1 - q]);
  }
  return {.core_qubits = k,
          .masks = std::move(canonical.tags),
          .offsets = std::move(canonical.signs),
          .core_basis = std::move(canonical.basis)};
}

ThreadSplit::ThreadSplit(size_t qubits, size_t core_qubits, size_t circuits, size_t shots,
                         size_t threads) {
  // From here on a second transform would take 128 MB more, and gain nothing.
  constexpr size_t kSharedCoreQubits = 23;
  const auto per_circuit =
      static_cast<double>(5000 + qubits * (100 + words_for(qubits) * 32) + 8 * bit(core_qubits));
  threads = useful_threads(threads, per_circuit * static_cast<double>(circuits) +
                                        static_cast<double>(shots * (2 + words_for(qubits))));
  const bool inside = circuits == 1 || core_qubits >= kSharedCoreQubits;
  across = inside ? 1 : threads;
  within = inside ? threads : 1;
}

}  // namespace crmcore
