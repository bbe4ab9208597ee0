#include "crmcore/clifford/dense_action.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "crmcore/clifford/canonical.h"
#include "crmcore/support/parallel.h"
#include "crmcore/walsh/walsh.h"

namespace crmcore {
namespace {

constexpr std::array<Complex, 4> kPowersOfI{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
constexpr Word kCheckpointMask = low_bits(20);

struct IndexPauli {
  Word x, z;
  unsigned phase;

  IndexPauli(const Paulis& paulis, size_t row)
      : x(index_mask(paulis.x[row][0], paulis.qubits())),
        z(index_mask(paulis.z[row][0], paulis.qubits())),
        phase(paulis.phases[row]) {}

  // The Pauli takes |index> to i^phase_on(index) |index ^ x>.
  [[nodiscard]] unsigned phase_on(Word index) const { return (phase + 2 * parity(z & index)) & 3; }
};

// Applies the permutation with phases that takes |0> to |start> and X_q to images[q], by walking
// a Gray code over the inputs.
void apply_monomial(const Paulis& images, Word start, const Complex* in, double scale,
                    Complex* out) {
  std::vector<IndexPauli> steps;
  for (size_t q = images.size(); q-- > 0;) steps.emplace_back(images, q);
  Word index = start;
  unsigned phase = 0;
  for (Word i = 1;; ++i) {
    out[index] = times(in[(i - 1) ^ ((i - 1) >> 1)], scale * kPowersOfI[phase & 3]);
    if (i == bit(steps.size())) return;
    if ((i & kCheckpointMask) == 0) checkpoint();
    const IndexPauli& step = steps[lowest_bit(i)];
    phase += step.phase_on(index);
    index ^= step.x;
  }
}

}  // namespace

// The product so far stands at the start, and its multiples are laid out behind it.
void tensor_product(std::span<const std::span<const Complex>> factors, Complex* out) {
  out[0] = 1;
  size_t size = 1;
  for (size_t f = factors.size(); f-- > 0; size *= factors[f].size()) {
    const size_t piece = std::min<size_t>(size, kCheckpointMask + 1);
    for (size_t start = size * factors[f].size(); start > 0;) {
      start -= piece;
      if (start > 0 && (start & kCheckpointMask) == 0) checkpoint();
      const Complex factor = factors[f][start >> lowest_bit(size)];
      const Complex* from = out + (start & (size - 1));
      for (size_t i = 0; i < piece; ++i) out[start + i] = times(factor, from[i]);
    }
  }
}

void apply_pauli_sum(const Paulis& paulis, const Complex* weights, const Complex* in,
                     Complex* out) {
  const size_t size = bit(paulis.qubits());
  std::fill_n(out, size, Complex{});
  for (size_t r = 0; r < paulis.size(); ++r) {
    const IndexPauli pauli(paulis, r);
    std::array<Complex, 4> factors;
    for (size_t p = 0; p < 4; ++p) factors[p] = times(weights[r], kPowersOfI[p]);
    for (Word i = 0; i < size; ++i) {
      if ((i & kCheckpointMask) == 0) checkpoint();
      out[i ^ pauli.x] += times(factors[pauli.phase_on(i)], in[i]);
    }
  }
}

void pauli_expectations(const Paulis& paulis, const Complex* vector, size_t threads, double* out) {
  const size_t size = bit(paulis.qubits());
  threads = useful_threads(threads, 8.0 * static_cast<double>(size * paulis.size()));
  parallel_for(paulis.size(), threads, [&](size_t r, size_t /*worker*/) {
    const IndexPauli pauli(paulis, r);
    double sum = 0;
    for (Word i = 0; i < size; ++i) {
      if ((i & kCheckpointMask) == kCheckpointMask) checkpoint();
      const Complex moved = times(kPowersOfI[pauli.phase_on(i)], vector[i]);
      sum += times(std::conj(vector[i ^ pauli.x]), moved).real();
    }
    out[r] = sum;
  });
}

// With U the circuit that measures the images of Z, U C maps basis states to basis states. And U†
// is a layer of Hadamards followed by another such map.
void apply_clifford(const Tableau& clifford, const Complex* in, size_t core_qubits, size_t count,
                    Complex* out) {
  const size_t n = clifford.qubits();
  const size_t size = bit(n);
  const Canonical canonical = canonicalize(clifford.rows.slice(n, n), BitMatrix(n, 0));
  const Basis basis(canonical.basis.data(), n);
  const Tableau preparation = basis.preparation();
  const Paulis before = preparation.pull(clifford.rows.slice(0, core_qubits));
  Paulis after(n, n);
  Word start = 0;
  for (size_t q = 0; q < n; ++q) {
    after.multiply(q, preparation.rows, get_bit(basis.pivots(), q) ? n + q : q);
    start |= Word{canonical.signs[q]} << (n - 1 - q);
  }
  const Word hadamards = index_mask(basis.pivots()[0], n);
  const double scale = 1 / std::sqrt(static_cast<double>(bit(ones(hadamards))));

  Buffer<Complex> middle(size);
  for (size_t v = 0; v < count; ++v) {
    checkpoint();
    std::ranges::fill(middle, Complex{});
    apply_monomial(before, start, in + (v << core_qubits), 1, middle.data());
    walsh(reinterpret_cast<double*>(middle.data()), 2 * size, hadamards << 1, 1);
    apply_monomial(after, 0, middle.data(), scale, out + v * size);
  }
}

}  // namespace crmcore
