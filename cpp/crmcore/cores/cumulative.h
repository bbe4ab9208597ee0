// Drawing an index from a table of weights.
#pragma once

#include <array>
#include <span>

#include "crmcore/support/bits.h"
#include "crmcore/support/parallel.h"

namespace crmcore {

// out[i] = weight(0) + ... + weight(i).
template <class Weight>
void running_sums(std::span<double> out, Weight weight) {
  double sum = 0;
  for (size_t i = 0; i < out.size(); ++i) {
    if ((i & low_bits(20)) == low_bits(20)) checkpoint();
    out[i] = sum += weight(i);
  }
}

// For each u, the first index whose running sum exceeds u times the total. The searches have no
// branches on the data, and run side by side.
template <size_t Count>
std::array<size_t, Count> draw_indices(std::span<const double> cumulative,
                                       std::array<double, Count> u) {
  for (double& threshold : u) threshold *= cumulative.back();
  std::array<size_t, Count> bases{};
  for (size_t size = cumulative.size(); size > 1;) {
    const size_t half = size / 2;
    for (size_t i = 0; i < Count; ++i) {
      bases[i] += half * static_cast<size_t>(cumulative[bases[i] + half - 1] <= u[i]);
    }
    size -= half;
  }
  return bases;
}

inline size_t draw_index(std::span<const double> cumulative, double u) {
  return draw_indices<1>(cumulative, {u})[0];
}

}  // namespace crmcore
