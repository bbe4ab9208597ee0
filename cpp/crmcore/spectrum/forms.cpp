#include "crmcore/spectrum/forms.h"

#include <algorithm>
#include <cmath>

#include "crmcore/support/parallel.h"
#include "crmcore/support/replicas.h"
#include "crmcore/support/require.h"
#include "crmcore/walsh/walsh.h"

namespace crmcore {
namespace {

// Doubles between arrays that are walked together, which keeps them on different cache sets.
constexpr size_t kSkew = 72;

// Writes tr(P form) / scale for the Paulis with mask x, and returns scale. Their order and signs
// depend on x alone. The identity's entry is set to zero. `row` holds 2^n doubles, and for x < 8
// `spare` does too.
double spectrum_row(const VectorSet& vectors, const Hermitian& form, Word x, double* row,
                    double* spare) {
  const size_t size = bit(vectors.qubits);
  if (x < 8) {
    // The transforms of the real and the imaginary part vanish on complementary halves.
    vectors.diagonal(form, x, 0, {.real = row, .imag = spare});
    kernels().add_scaled(row, spare, 1, size, row);
    walsh(row, size, size - 1, 1);
    if (x == 0) row[0] = 0;
    return 1;
  }
  // Entries i and i ^ x are conjugate, so half of them suffice.
  const size_t half = size / 2;
  vectors.diagonal(form, x, std::bit_floor(x), {.real = row, .imag = row + half});
  walsh(row + half, half, half - 1, 1);
  walsh(row, half, half - 1, 1);
  return 2;
}

// The sum of tr(P form)^4 over the Paulis with mask x >= 8. `row` holds 2^n doubles.
double fourth_powers(const VectorSet& vectors, const Hermitian& form, Word x, double* row) {
  const size_t half = bit(vectors.qubits - 1);
  vectors.diagonal(form, x, std::bit_floor(x), {.real = row, .imag = row + half});
  const double imag = kernels().walsh_fourth_powers(row + half, half);
  return 16 * (imag + kernels().walsh_fourth_powers(row, half));
}

// Calls visit(vectors, x, rows, step) with room for `count` rows and a spare one, `step` doubles
// apart.
template <class Visit>
void for_each_mask(const VectorSet& vectors, size_t count, Word first, Word last, size_t threads,
                   Visit visit) {
  const size_t size = bit(vectors.qubits);
  require(first <= last && last <= size, "the X masks are out of range");
  const size_t step = size + kSkew;
  const size_t rows_per_task = ceil_div(bit(16), size);
  threads = useful_threads(threads, 2.0 * static_cast<double>((last - first) * size * count));
  std::vector<Buffer<double>> scratch(threads);
  Replicas<double> parts(vectors.parts, threads);
  parallel_for(ceil_div(last - first, rows_per_task), threads, [&](size_t task, size_t worker) {
    scratch[worker].resize((count + 1) * step);
    const VectorSet own{.parts = parts.of(worker), .qubits = vectors.qubits};
    const Word begin = first + task * rows_per_task;
    for (Word x = begin; x < std::min<Word>(last, begin + rows_per_task); ++x) {
      visit(own, x, scratch[worker].data(), step);
    }
  });
}

}  // namespace

Buffer<double> split_vectors(const Complex* vectors, size_t count, size_t qubits) {
  const size_t step = bit(qubits) + kSkew;
  Buffer<double> parts(2 * count * step, 0.0);
  for (size_t v = 0; v < count; ++v) {
    checkpoint();
    for (size_t i = 0; i < bit(qubits); ++i) {
      parts[2 * v * step + i] = vectors[(v << qubits) + i].real();
      parts[(2 * v + 1) * step + i] = vectors[(v << qubits) + i].imag();
    }
  }
  return parts;
}

ConstSplit VectorSet::vector(size_t index) const {
  const size_t step = bit(qubits) + kSkew;
  require(index < parts.size() / (2 * step), "a form names a vector that does not exist");
  return {.real = &parts[2 * index * step], .imag = &parts[(2 * index + 1) * step]};
}

void VectorSet::diagonal(const Hermitian& form, Word x, Word skipped, MutableSplit out) const {
  require(!form.empty(), "a form needs a term");
  const size_t count = skipped == 0 ? bit(qubits) : bit(qubits - 1);
  bool add = false;
  for (const OuterProduct& term : form) {
    const std::array<double, 2> weight{term.weight.real(), term.weight.imag()};
    kernels().correlate(vector(term.bra), vector(term.ket), x, skipped, weight.data(), add, count,
                        out);
    add = true;
  }
}

void monomial_sums(const VectorSet& vectors, const std::vector<Hermitian>& forms,
                   const std::vector<Monomial>& monomials, Word first, Word last, size_t threads,
                   double* out) {
  for (const Monomial& monomial : monomials) {
    require(std::ranges::max(monomial) < forms.size(), "a monomial names a missing form");
  }
  const size_t size = bit(vectors.qubits);
  // With several monomials, a piece of every row stays in L1 for all of them.
  const size_t piece = std::min<size_t>(size, monomials.size() > 1 ? 512 : size);
  // M2 needs no row twice. Outside these sizes a transform is too short, or outgrows L2.
  const bool is_fused =
      forms.size() == 1 && monomials.size() == 1 && size >= 128 && size <= bit(kBlockBits + 3);
  const auto visit = [&](const VectorSet& own, Word x, double* rows, size_t step) {
    double* sums = out + (x - first) * monomials.size();
    if (is_fused && x >= 8) {
      sums[0] = fourth_powers(own, forms[0], x, rows);
      return;
    }
    double scale = 1;
    for (size_t f = 0; f < forms.size(); ++f) {
      scale = spectrum_row(own, forms[f], x, rows + f * step, rows + forms.size() * step);
    }
    std::fill_n(sums, monomials.size(), 0.0);
    for (const double* at = rows; at < rows + size; at += piece) {
      for (size_t m = 0; m < monomials.size(); ++m) {
        const auto [a, b, c, d] = monomials[m];
        sums[m] += scale * scale * scale * scale *
                   kernels().sum_products(at + a * step, at + b * step, at + c * step,
                                          at + d * step, piece);
      }
    }
  };
  for_each_mask(vectors, forms.size(), first, last, threads, visit);
}

void power_sums(const VectorSet& vectors, const Hermitian& form, double alpha, Word first,
                Word last, size_t threads, double* out) {
  // Squares below this are rounding errors of zero, which a small alpha would magnify.
  constexpr double kZero = 1e-26;
  const auto visit = [&](const VectorSet& own, Word x, double* row, size_t step) {
    const double scale = spectrum_row(own, form, x, row, row + step);
    double sum = 0;
    for (size_t z = 0; z < bit(vectors.qubits); ++z) {
      const double y = std::min(1.0, scale * scale * row[z] * row[z]);
      if (y > kZero) sum += alpha == 1 ? y * std::log(y) : std::pow(y, alpha);
    }
    out[x - first] = sum;
  };
  for_each_mask(vectors, 1, first, last, threads, visit);
}

}  // namespace crmcore
