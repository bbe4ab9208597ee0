#include "crmcore/clifford/tableau.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {
namespace {

// From this many Paulis on, transposing the tableau for a matrix product pays.
constexpr size_t kProductThreshold = 24;

// Entry (r, q) tells whether few[r], one of 1 to 64, anticommutes with many[first + q].
BitMatrix anticommuting_rows(const Paulis& few, const Paulis& many, size_t first) {
  const auto products = [&](const BitMatrix& masks, const BitMatrix& rows) {
    BitMatrix result(many.qubits(), masks.rows());
    kernels().parities(masks.view(0, masks.rows()), 0, reinterpret_cast<const Byte*>(rows[first]),
                       8 * rows.stride(), result.rows(), result[0]);
    return result;
  };
  BitMatrix flags = products(few.x, many.z);
  flags ^= products(few.z, many.x);
  return flags.transposed();
}

// Pushing pulled Paulis forward again shows the phases that they lack.
void restore_phases(const Tableau& tableau, Paulis& pulled, const std::vector<Byte>& wanted) {
  const Paulis back = tableau.push(pulled);
  for (size_t r = 0; r < pulled.size(); ++r) pulled.add_phase(r, 4U + wanted[r] - back.phases[r]);
}

}  // namespace

Tableau::Tableau(Paulis images) : rows(std::move(images)) {
  require(rows.size() == 2 * rows.qubits(), "a tableau has two rows per qubit");
}

Tableau Tableau::permutation(const std::vector<size_t>& targets) {
  const size_t n = targets.size();
  Paulis images(2 * n, n);
  for (size_t q = 0; q < n; ++q) {
    require(targets[q] < n, "a qubit is out of range");
    xor_bit(images.x[q], targets[q]);
    xor_bit(images.z[n + q], targets[q]);
  }
  return Tableau(std::move(images));
}

Tableau Tableau::identity(size_t qubits) {
  std::vector<size_t> targets(qubits);
  std::iota(targets.begin(), targets.end(), size_t{0});
  return permutation(targets);
}

Paulis Tableau::push(const Paulis& paulis) const {
  const size_t n = qubits();
  require(paulis.qubits() == n, "the Paulis and the tableau differ in qubits");
  Paulis result(paulis.size(), n);
  result.phases = paulis.phases;
  // A band of results and 64 rows of the tableau stay in L2 together.
  for (size_t top = 0; top < paulis.size(); top += kBandRows / 2) {
    const size_t end = std::min(top + kBandRows / 2, paulis.size());
    for (const auto& [part, first] : {std::pair{&paulis.x, size_t{0}}, std::pair{&paulis.z, n}}) {
      if (paulis.size() > 16) checkpoint();
      for (size_t w = 0; w < part->words(); ++w) {
        for (size_t r = top; r < end; ++r) {
          result.multiply_selected(r, rows, first + 64 * w, (*part)[r][w]);
        }
      }
    }
  }
  return result;
}

// C† P C has X on qubit q where P anticommutes with the image of Z_q, and the other way round.
Paulis Tableau::pull(const Paulis& paulis) const {
  const size_t n = qubits();
  require(paulis.qubits() == n, "the Paulis and the tableau differ in qubits");
  Paulis result(paulis.size(), n);
  if (paulis.size() >= kProductThreshold) {
    result.x = anticommutations(paulis, rows.slice(n, n));
    result.z = anticommutations(paulis, rows.slice(0, n));
  } else if (paulis.size() > 0) {
    result.x = anticommuting_rows(paulis, rows, n);
    result.z = anticommuting_rows(paulis, rows, 0);
  }
  restore_phases(*this, result, paulis.phases);
  return result;
}

Tableau Tableau::inverse() const {
  const size_t n = qubits();
  const auto turned = [&](size_t first) {
    const BitMatrix of_x = rows.z.block(first, n, 0, n).transposed();
    return of_x.above(rows.x.block(first, n, 0, n).transposed());
  };
  Paulis images;
  images.x = turned(n);
  images.z = turned(0);
  images.phases.resize(2 * n);
  restore_phases(*this, images, std::vector<Byte>(2 * n));
  return Tableau(std::move(images));
}

}  // namespace crmcore
