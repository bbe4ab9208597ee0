#include "crmcore/clifford/paulis.h"

#include <algorithm>
#include <utility>

namespace crmcore {
namespace {

unsigned count_y(const Paulis& paulis, size_t row) {
  unsigned count = 0;
  for (size_t w = 0; w < paulis.x.words(); ++w) count += ones(paulis.x[row][w] & paulis.z[row][w]);
  return count;
}

}  // namespace

Paulis::Paulis(BitMatrix x_part, BitMatrix z_part)
    : x(std::move(x_part)), z(std::move(z_part)), phases(x.rows()) {
  for (size_t r = 0; r < size(); ++r) add_phase(r, count_y(*this, r));
}

bool Paulis::is_negative(size_t row) const {
  return ((phases[row] - count_y(*this, row)) & 2) != 0;
}

void Paulis::multiply(size_t row, const Paulis& other, size_t other_row) {
  const size_t words = x.words();
  add_phase(row, other.phases[other_row] + 2 * dot(z[row], other.x[other_row], words));
  xor_into(x[row], other.x[other_row], words);
  xor_into(z[row], other.z[other_row], words);
}

void Paulis::multiply_selected(size_t row, const Paulis& other, size_t first, Word selector) {
  if (selector == 0) return;
  const ConstRows xs = other.x.view(first, std::min<size_t>(64, other.size() - first));
  add_phase(row, kernels().multiply_paulis(selector, xs, other.z[first], &other.phases[first],
                                           x[row], z[row]));
}

void Paulis::swap_rows(size_t a, size_t b) {
  x.swap_rows(a, b);
  z.swap_rows(a, b);
  std::swap(phases[a], phases[b]);
}

Paulis Paulis::slice(size_t first, size_t count) const {
  Paulis result;
  result.x = x.block(first, count, 0, qubits());
  result.z = z.block(first, count, 0, qubits());
  result.phases.assign(phases.data() + first, phases.data() + first + count);
  return result;
}

BitMatrix anticommutations(const Paulis& a, const Paulis& b) {
  BitMatrix result = a.x * b.z.transposed();
  add_product(result, a.z, b.x.transposed());
  return result;
}

}  // namespace crmcore
