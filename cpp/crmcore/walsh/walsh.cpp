#include "crmcore/walsh/walsh.h"

#include <algorithm>
#include <vector>

#include "crmcore/kernels/kernels.h"
#include "crmcore/support/buffer.h"
#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

// A strip has at most 256 rows, so that rows of 1 KB, long enough to prefetch, fill half of L2.
constexpr size_t kBitsPerPass = 8;
constexpr size_t kStripBits = kBlockBits + 1;

}  // namespace

// Rows a power of two apart share their cache sets, so each strip is copied out first.
void walsh_across_blocks(std::span<double* const> arrays, size_t size, Word bits, size_t threads,
                         const std::function<void(const Strip&)>& finish) {
  const size_t total_bits = lowest_bit(size);
  constexpr size_t kStrip = bit(kStripBits);
  std::vector<Buffer<double>> scratch(std::max<size_t>(threads, 1));
  for (size_t low = kBlockBits; low < total_bits;) {
    const size_t left = total_bits - low;
    const size_t count = ceil_div(left, ceil_div(left, kBitsPerPass));
    const size_t step = bit(low);
    const size_t rows = bit(count);
    const size_t width = kStrip / rows;
    const Word strip_bits = ((bits >> low) & (rows - 1)) * width;
    // The stages that are done while the copy waits for the memory.
    const Word early_bits = (strip_bits & 7 * width) == 7 * width ? 7 * width : 0;
    const bool hand_over = count == left && finish;
    parallel_for(size / kStrip, threads, [&](size_t task, size_t worker) {
      scratch[worker].resize(arrays.size() * kStrip);
      const size_t start = task * width / step * step * rows + task * width % step;
      double* strip = scratch[worker].data();
      for (double* array : arrays) {
        for (size_t r = 0; r < rows; r += early_bits == 0 ? 1 : 8) {
          if (early_bits == 0) {
            std::copy_n(array + start + r * step, width, strip + r * width);
          } else {
            kernels().walsh_eight_rows(array + start + r * step, step, width, strip + r * width);
          }
        }
        kernels().walsh(strip, kStrip, strip_bits ^ early_bits);
        for (size_t r = 0; r < rows && !hand_over; ++r) {
          std::copy_n(strip + r * width, width, array + start + r * step);
        }
        strip += kStrip;
      }
      if (hand_over) {
        finish({.data = scratch[worker].data(),
                .task = task,
                .start = start,
                .step = step,
                .rows = rows,
                .width = width});
      }
    });
    low += count;
  }
}

void walsh(double* data, size_t size, Word bits, size_t threads) {
  // Two more stages in L2 cost less than a pass of their own.
  if (size <= bit(kBlockBits + 2)) {
    kernels().walsh(data, size, bits);
    return;
  }
  constexpr size_t kBlock = bit(kBlockBits);
  parallel_for(size / kBlock, threads, [&](size_t block, size_t /*worker*/) {
    kernels().walsh(data + block * kBlock, kBlock, bits & (kBlock - 1));
  });
  walsh_across_blocks({&data, 1}, size, bits, threads);
}

}  // namespace crmcore
