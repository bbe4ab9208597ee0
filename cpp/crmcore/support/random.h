// Counter-based random numbers. What a stream yields is part of the library's promise that a seed
// keeps its settings, so nothing here may change.
#pragma once

#include <array>

#include "crmcore/support/bits.h"

namespace crmcore {

using Seed = std::array<Word, 2>;

// Streams of different purposes are independent, even under one seed.
enum class Purpose : Byte {
  kCliffordSetting = 0,
  kPauliSetting = 1,
  kLocalHaarSetting = 2,
  kHaarSetting = 3,
  kWholeClifford = 4,
  kShots = 5,
  kDenseShots = 6,
  kDirectSetting = 8,  // 7 is taken by the counts that NumPy draws
  kSplitLabels = 12,
  kCompiling = 16,
};

// Philox4x64-10 with key `seed` and counter (block, part, index, purpose); blocks count from 1.
class RandomStream {
 public:
  RandomStream(Seed seed, Purpose purpose, Word index, Word part = 0)
      : key_(seed), counter_{0, part, index, static_cast<Word>(purpose)} {}

  Word word() {
    if (used_ == block_.size()) refill();
    return block_[used_++];
  }

  // Uniform on [0, 1).
  double uniform() { return static_cast<double>(word() >> 11) * 0x1p-53; }

  // Overwrites words_for(bits) words with `bits` uniform bits and zero padding.
  void fill(Word* out, size_t bits) {
    for (size_t w = 0; 64 * w < bits; ++w) out[w] = word() & low_bits(bits - 64 * w);
  }

 private:
  void refill() {
    ++counter_[0];
    auto c = counter_;
    auto k = key_;
    for (int round = 0; round < 10; ++round) {
      const auto a = static_cast<__uint128_t>(0xD2E7470EE14C6C93) * c[0];
      const auto b = static_cast<__uint128_t>(0xCA5A826395121157) * c[2];
      c = {static_cast<Word>(b >> 64) ^ c[1] ^ k[0], static_cast<Word>(b),
           static_cast<Word>(a >> 64) ^ c[3] ^ k[1], static_cast<Word>(a)};
      k = {k[0] + 0x9E3779B97F4A7C15, k[1] + 0xBB67AE8584CAA73B};
    }
    block_ = c;
    used_ = 0;
  }

  Seed key_;
  std::array<Word, 4> counter_;
  std::array<Word, 4> block_{};
  size_t used_ = 4;
};

}  // namespace crmcore
