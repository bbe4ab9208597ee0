#include "crmcore/cores/core_transform.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "crmcore/support/parallel.h"
#include "crmcore/walsh/walsh.h"

namespace crmcore {
namespace {

constexpr size_t kTileBits = 6;
constexpr size_t kTile = bit(kTileBits);
// Tiles loaded and transformed together while they are in L1. On AVX2, 11 bits fill three passes
// and leave one pass for the rest of a block.
constexpr size_t kGroupBits = 11;
constexpr size_t kGroupTiles = bit(kGroupBits - kTileBits);

// Row m has bit i where m & i has odd parity.
constexpr std::array<Word, kTile> kParityRows = [] {
  std::array<Word, kTile> rows{};
  for (Word m = 0; m < kTile; ++m) {
    for (Word i = 0; i < kTile; ++i) rows[m] |= Word{ones(m & i) & 1} << i;
  }
  return rows;
}();

// What the gates before the Hadamards do at one index y: its amplitude is that of `source`
// times (-i)^turns.
struct Point {
  Word source = 0;
  Word neighbours = 0;  // the bits that have an odd number of CZ gates with y
  unsigned turns = 0;
};

// CX gates point from higher to lower bits of a big-endian index. So an aligned run of indices
// reads an aligned run of sources, and memory is visited once.
class Shuffle {
 public:
  Shuffle(const Word* packed, size_t k) {
    if (k > 0) {
      const Basis basis(packed, k);
      pivots_ = index_mask(basis.pivots()[0], k);
      for (size_t b = 0; b < k; ++b) {
        const Word edges = (pivots_ & bit(b)) != 0 ? index_mask(basis.edges()[k - 1 - b][0], k) : 0;
        steps_[b] = {.source = bit(b) | (edges & ~pivots_),
                     .neighbours = edges & pivots_,
                     .turns = static_cast<unsigned>(edges >> b) & 1};
      }
    }
    std::array<Point, kTile> points{};
    for (Word i = 0; i < std::min<Word>(kTile, bit(k)); ++i) {
      if (i > 0) points[i] = with_bit(points[i & (i - 1)], lowest_bit(i));
      offsets_[i] = 2 * points[i].source + (points[i].turns & 1);
      odd_ |= Word{points[i].turns & 1} << i;
      negative_ |= Word{(points[i].turns >> 1) & 1} << i;
    }
  }

  [[nodiscard]] Word pivots() const { return pivots_; }

  // Writes the `count` (a power of two, at most one group) amplitudes from index `first` on.
  void load(const Core& core, Word first, size_t count, MutableSplit out) const {
    std::array<Point, kGroupTiles> points{};
    for_each_bit(&first, 1, [&](size_t b) { points[0] = with_bit(points[0], b); });
    std::array<Tile, kGroupTiles> tiles{};
    const size_t tile_count = ceil_div(count, kTile);
    for (size_t t = 0; t < tile_count; ++t) {
      if (t > 0) points[t] = with_bit(points[t & (t - 1)], kTileBits + lowest_bit(t));
      tiles[t] = tile_at(points[t]);
    }
    const auto load_tiles = kernels().load_tiles;
    if (core.high.size() == 1 && count >= kTile) {
      load_tiles(reinterpret_cast<const double*>(core.low.data()), tiles.data(), tile_count,
                 offsets_.data(), out);
      return;
    }
    std::array<Complex, kTile> expanded{};
    for (size_t t = 0; t < tile_count; ++t) {
      const Word start = points[t].source & ~Word{kTile - 1};
      const Complex factor = core.high.size() == 1 ? 1 : core.high[start / core.low.size()];
      const Complex* low = core.low.data() + (start & (core.low.size() - 1));
      for (size_t i = 0; i < std::min(kTile, count); ++i) expanded[i] = times(factor, low[i]);
      tiles[t].source &= 2 * kTile - 1;
      load_tiles(reinterpret_cast<const double*>(expanded.data()), &tiles[t], 1, offsets_.data(),
                 {.real = out.real + t * kTile, .imag = out.imag + t * kTile});
    }
  }

 private:
  [[nodiscard]] Point with_bit(const Point& point, size_t b) const {
    const Point& step = steps_[b];
    return {
        .source = point.source ^ step.source,
        .neighbours = point.neighbours ^ step.neighbours,
        .turns = point.turns + step.turns + 2 * (static_cast<unsigned>(point.neighbours >> b) & 1)};
  }

  // An odd number of turns exchanges the real and imaginary parts, through the offset's low bit.
  [[nodiscard]] Tile tile_at(const Point& point) const {
    const Word odd = (point.turns & 1) != 0 ? ~Word{0} : 0;
    const Word negative = negative_ ^ (odd_ & odd) ^ kParityRows[point.neighbours % kTile] ^
                          ((point.turns & 2) != 0 ? ~Word{0} : 0);
    return {.source = 2 * point.source + (odd & 1),
            .real_signs = negative,
            .imag_signs = negative ^ odd_ ^ odd};
  }

  Word pivots_ = 0;
  std::array<Point, kMaxCoreQubits> steps_{};
  std::array<Word, kTile> offsets_{};
  Word odd_ = 0, negative_ = 0;  // bits 0 and 1 of the turns inside a tile
};

size_t block_size(size_t size) { return size <= bit(kBlockBits + 1) ? size : bit(kBlockBits); }

}  // namespace

std::vector<Word> sub_basis(const Word* basis, size_t qubits, size_t first, size_t count) {
  std::vector<Word> rows(count + 1);
  for (size_t q = 0; q <= count; ++q) {
    rows[q] = (basis[q < count ? first + q : qubits] >> first) & low_bits(count);
  }
  return rows;
}

Word CoreTransform::fill_blocks(const Core& core, const Word* basis, bool with_hadamards,
                                size_t threads) {
  const Kernels& kernel = kernels();
  const size_t k = core.qubits();
  size_ = bit(k);
  real_.resize(std::max(size_, kTile));
  imag_.resize(real_.size());
  const Shuffle shuffle(basis, k);
  const Word pivots = with_hadamards ? shuffle.pivots() : 0;

  const size_t block = block_size(size_);
  const size_t group = std::min<size_t>(block, bit(kGroupBits));
  parallel_for(size_ / block, threads, [&](size_t index, size_t /*worker*/) {
    const size_t start = index * block;
    for (size_t first = start; first < start + block; first += group) {
      shuffle.load(core, first, group, {.real = &real_[first], .imag = &imag_[first]});
      kernel.walsh(&real_[first], group, pivots & (group - 1));
      kernel.walsh(&imag_[first], group, pivots & (group - 1));
    }
    kernel.walsh(&real_[start], block, pivots & (block - group));
    kernel.walsh(&imag_[start], block, pivots & (block - group));
  });
  return pivots;
}

void CoreTransform::apply_gates(const Core& core, const Word* basis, bool with_hadamards,
                                size_t threads) {
  const Word pivots = fill_blocks(core, basis, with_hadamards, threads);
  if (block_size(size_) == size_ || !with_hadamards) return;
  const std::array<double*, 2> parts{real_.data(), imag_.data()};
  walsh_across_blocks(parts, size_, pivots, threads);
}

void CoreTransform::run(const Core& core, const Word* basis, size_t threads) {
  const Kernels& kernel = kernels();
  const Word pivots = fill_blocks(core, basis, true, threads);
  const double scale = std::ldexp(1.0, -static_cast<int>(ones(pivots)));
  const size_t block = block_size(size_);
  if (block == size_) {
    collision_ =
        kernel.squares({.real = real_.data(), .imag = imag_.data()}, size_, scale, real_.data());
    return;
  }

  std::vector<double> partial(size_ / block);
  const std::array<double*, 2> parts{real_.data(), imag_.data()};
  walsh_across_blocks(parts, size_, pivots, threads, [&](const Strip& strip) {
    double sum = 0;  // Neighbours in `partial` belong to other threads.
    for (size_t r = 0; r < strip.rows; ++r) {
      const double* row = strip.data + r * strip.width;
      sum += kernel.squares({.real = row, .imag = row + strip.rows * strip.width}, strip.width,
                            scale, &real_[strip.start + r * strip.step]);
    }
    partial[strip.task] = sum;
  });
  collision_ = std::accumulate(partial.begin(), partial.end(), 0.0);
}

}  // namespace crmcore
