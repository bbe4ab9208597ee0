// Walsh-Hadamard transforms of arrays that outgrow the cache.
#pragma once

#include <functional>
#include <span>

#include "crmcore/support/bits.h"

namespace crmcore {

// log2 of the doubles in a block. A real and an imaginary block, 256 KB together, stay in L2.
constexpr size_t kBlockBits = 14;

// Receives `rows` transformed rows of `width` doubles from each array, one array after the other.
// Row r belongs at start + r * step. `task` counts the calls from 0, and stays below the number
// of blocks.
struct Strip {
  const double* data;
  size_t task, start, step, rows, width;
};

// Does the stages for the index bits from kBlockBits up, on arrays of one size. If `finish` is
// given, it gets the results of the last pass, and the arrays do not.
void walsh_across_blocks(std::span<double* const> arrays, size_t size, Word bits, size_t threads,
                         const std::function<void(const Strip&)>& finish = {});

// The whole unnormalised transform over `bits`, on any power-of-two size.
void walsh(double* data, size_t size, Word bits, size_t threads);

}  // namespace crmcore
