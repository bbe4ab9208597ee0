#include "crmcore/spectrum/tables.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"
#include "crmcore/walsh/walsh.h"

namespace crmcore {
namespace {

constexpr Word kLowDigitBits = 0x5555555555555555;

// fill(x, out) writes <i| operator |i ^ x> for every i.
template <class Fill>
void tabulate(size_t qubits, size_t threads, double* table, Fill fill) {
  const size_t size = bit(qubits);
  std::vector<Word> spread(size);  // bit b moved to bit 2 b
  for (Word i = 1; i < size; ++i) spread[i] = 4 * spread[i / 2] + i % 2;
  threads = useful_threads(threads, 10.0 * static_cast<double>(size * size));
  std::vector<Buffer<double>> scratch(threads);
  // Masks that differ in their low bits write to the same cache lines, so one task takes them.
  const size_t group = std::min<size_t>(size, 4);
  parallel_for(size / group, threads, [&](size_t task, size_t worker) {
    scratch[worker].resize(2 * size);
    double* row = scratch[worker].data();
    for (Word x = task * group; x < (task + 1) * group; ++x) {
      fill(x, MutableSplit{.real = row, .imag = row + size});
      kernels().add_scaled(row, row + size, 1, size, row);
      walsh(row, size, size - 1, 1);
      for (Word z = 0; z < size; ++z) {
        // Each Y brings a factor i, and an odd number of them selects the imaginary part.
        table[(3 * spread[z]) ^ spread[x]] = ((ones(x & z) + 1) & 2) != 0 ? -row[z] : row[z];
      }
    }
  });
}

double sum_of_basis_squares(const double* table, size_t qubits, double* scratch) {
  if (qubits == 0) return table[0] * table[0];
  const size_t quarter = bit(2 * qubits - 2);
  double sum = 0;
  for (size_t basis = 1; basis < 4; ++basis) {
    kernels().add_scaled(table, table + basis * quarter, 3, quarter, scratch);
    sum += sum_of_basis_squares(scratch, qubits - 1, scratch + quarter);
  }
  return sum;
}

constexpr size_t kTopQubits = 3;  // Their 27 bases are the tasks, and their 8 outcomes the lanes.

// The eight slices of a table that basis number `task` of the top qubits measures. Slice s is not
// the identity on the qubits in s.
std::array<const double*, 8> top_slices(const double* table, size_t rest, size_t task) {
  std::array<const double*, 8> slices{table};
  for (size_t q = 0; q < kTopQubits; ++q, task /= 3) {
    for (size_t s = 0; s < bit(q); ++s) {
      slices[bit(q) + s] = slices[s] + ((1 + task % 3) * rest << 2 * q);
    }
  }
  return slices;
}

// out[8 i + outcome] = the sum over slices of ±weight^|s| slices[s][i].
void spread_outcomes(const std::array<const double*, 8>& slices, size_t rest, double weight,
                     double* out) {
  for (size_t s = 0; s < 8; ++s) {
    const double factor = std::pow(weight, ones(s));
    for (size_t i = 0; i < rest; ++i) out[8 * i + s] = factor * slices[s][i];
  }
  kernels().walsh(out, 8 * rest, 7);
}

// Descends to subtrees of about 10 ms, between which it looks for an interrupt.
double walk_outcomes(const double* f, const double* p, size_t qubits, double* f_scratch,
                     double* p_scratch) {
  checkpoint();
  if (qubits <= 8) return kernels().outcome_moment(f, p, qubits, f_scratch, p_scratch);
  const size_t quarter = 8 * bit(2 * qubits - 2);
  double sum = 0;
  for (size_t basis = 1; basis < 4; ++basis) {
    for (const double sign : {1.0, -1.0}) {
      kernels().add_scaled(f, f + basis * quarter, 3 * sign, quarter, f_scratch);
      kernels().add_scaled(p, p + basis * quarter, sign, quarter, p_scratch);
      sum +=
          walk_outcomes(f_scratch, p_scratch, qubits - 1, f_scratch + quarter, p_scratch + quarter);
    }
  }
  return sum;
}

// The mean over all bases, where body(task, rest, scratch) sums over those of the lower qubits.
template <class Body>
double mean_over_bases(size_t qubits, size_t threads, Body body) {
  require(qubits > kTopQubits, "pad the tables to four qubits");
  const size_t rest = bit(2 * (qubits - kTopQubits));
  threads = useful_threads(threads, 256.0 * static_cast<double>(rest));
  std::vector<Buffer<double>> scratch(threads);
  std::array<double, 27> partial{};
  parallel_for(partial.size(), threads, [&](size_t task, size_t worker) {
    partial[task] = body(task, rest, scratch[worker]);
  });
  return std::accumulate(partial.begin(), partial.end(), 0.0) /
         std::pow(3.0, static_cast<double>(qubits));
}

}  // namespace

void spectrum_of_form(const VectorSet& vectors, const Hermitian& form, size_t threads,
                      double* table) {
  tabulate(vectors.qubits, threads, table,
           [&](Word x, MutableSplit out) { vectors.diagonal(form, x, 0, out); });
}

void spectrum_of_matrix(const Complex* matrix, size_t qubits, size_t threads, double* table) {
  tabulate(qubits, threads, table, [&](Word x, MutableSplit out) {
    for (Word i = 0; i < bit(qubits); ++i) {
      const Complex entry = matrix[(i << qubits) + (i ^ x)];
      out.real[i] = entry.real();
      out.imag[i] = entry.imag();
    }
  });
}

// The sign is that of a Walsh-Hadamard transform with the two bits of each digit exchanged.
void commutation_transform(double* table, size_t qubits, size_t threads) {
  const size_t size = bit(2 * qubits);
  walsh(table, size, size - 1, threads);
  for (Word i = 0; i < size; ++i) {
    if ((i & low_bits(20)) == low_bits(20)) checkpoint();
    const Word partner = ((i & kLowDigitBits) << 1) | ((i >> 1) & kLowDigitBits);
    if (partner > i) std::swap(table[i], table[partner]);
  }
}

double basis_moment(const double* table, size_t qubits, size_t threads) {
  return mean_over_bases(qubits, threads, [&](size_t task, size_t rest, Buffer<double>& scratch) {
    scratch.assign(rest + rest / 3, 0.0);
    const auto slices = top_slices(table, rest, task);
    for (size_t s = 0; s < 8; ++s) {
      kernels().add_scaled(scratch.data(), slices[s], std::pow(3.0, ones(s)), rest, scratch.data());
    }
    return sum_of_basis_squares(scratch.data(), qubits - kTopQubits, scratch.data() + rest);
  });
}

double shot_moment(const double* observable, const double* state, size_t qubits, size_t threads) {
  return mean_over_bases(qubits, threads, [&](size_t task, size_t rest, Buffer<double>& scratch) {
    const size_t each = 8 * (rest + rest / 3 + 1);
    scratch.resize(2 * each);
    double* f = scratch.data();
    double* p = f + each;
    spread_outcomes(top_slices(observable, rest, task), rest, 3, f);
    spread_outcomes(top_slices(state, rest, task), rest, 1, p);
    return walk_outcomes(f, p, qubits - kTopQubits, f + 8 * rest, p + 8 * rest);
  });
}

}  // namespace crmcore
