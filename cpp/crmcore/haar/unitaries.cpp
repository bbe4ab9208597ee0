#include "crmcore/haar/unitaries.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

Complex draw_phase(RandomStream& random) {
  for (;;) {
    const double x = 2 * random.uniform() - 1;
    const double y = 2 * random.uniform() - 1;
    const double squared = x * x + y * y;
    if (squared > 0 && squared <= 1) return Complex(x, y) / std::sqrt(squared);
  }
}

}  // namespace

// For a uniform unit vector, the squared moduli are uniform on the simplex.
void sample_local_haar(size_t qubits, Seed seed, Word index, Complex* out) {
  RandomStream random(seed, Purpose::kLocalHaarSetting, index);
  for (size_t q = 0; q < qubits; ++q, out += 4) {
    const double weight = random.uniform();
    out[0] = std::sqrt(weight) * draw_phase(random);
    out[1] = std::sqrt(1 - weight) * draw_phase(random);
    out[2] = -std::conj(out[1]);
    out[3] = std::conj(out[0]);
  }
}

// Grows the unitary from its lower right corner. Each step borders it with a random phase and
// reflects that new column onto a uniform unit vector.
void sample_haar(size_t qubits, Seed seed, Word index, Complex* out) {
  RandomStream random(seed, Purpose::kHaarSetting, index);
  const size_t d = bit(qubits);
  std::fill_n(out, d * d, Complex{});
  std::vector<double> cuts;
  std::vector<Complex> normal(d);
  std::vector<Complex> overlaps(d);
  for (size_t corner = d; corner-- > 0;) {
    checkpoint();
    const size_t m = d - corner;
    cuts.assign({0, 1});
    while (cuts.size() <= m) cuts.push_back(random.uniform());
    std::ranges::sort(cuts);
    const Complex phase = draw_phase(random);
    const double length = 1 + std::sqrt(cuts[1]);  // half the squared norm of `normal`
    normal[0] = length * phase;
    for (size_t r = 1; r < m; ++r)
      normal[r] = std::sqrt(cuts[r + 1] - cuts[r]) * draw_phase(random);

    Complex* block = out + corner * d + corner;
    block[0] = -phase;
    std::ranges::fill(overlaps, Complex{});
    for (size_t r = 0; r < m; ++r) {
      const Complex factor = std::conj(normal[r]) / length;
      for (size_t c = 0; c < m; ++c) overlaps[c] += times(factor, block[r * d + c]);
    }
    for (size_t r = 0; r < m; ++r) {
      const Complex factor = normal[r];
      for (size_t c = 0; c < m; ++c) block[r * d + c] -= times(factor, overlaps[c]);
    }
  }
}

void apply_local(const Complex* matrices, size_t qubits, Complex* vector) {
  const size_t pairs = bit(qubits) / 2;
  for (size_t q = 0; q < qubits; ++q) {
    const Complex a = matrices[4 * q];
    const Complex b = matrices[4 * q + 1];
    const Complex c = matrices[4 * q + 2];
    const Complex d = matrices[4 * q + 3];
    const size_t half = pairs >> q;
    for (size_t pair = 0; pair < pairs; ++pair) {
      if ((pair & low_bits(20)) == low_bits(20)) checkpoint();
      Complex* zero = vector + pair + (pair & ~(half - 1));
      const Complex upper = zero[0];
      const Complex lower = zero[half];
      zero[0] = times(a, upper) + times(b, lower);
      zero[half] = times(c, upper) + times(d, lower);
    }
  }
}

}  // namespace crmcore
