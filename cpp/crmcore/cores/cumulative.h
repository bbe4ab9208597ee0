// Drawing an index from a table of weights.
#pragma once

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

// The first index whose running sum exceeds u times the total, without branches on the data.
inline size_t draw_index(std::span<const double> cumulative, double u) {
  const double threshold = u * cumulative.back();
  size_t base = 0;
  for (size_t size = cumulative.size(); size > 1;) {
    const size_t half = size / 2;
    base += half * static_cast<size_t>(cumulative[base + half - 1] <= threshold);
    size -= half;
  }
  return base;
}

}  // namespace crmcore
