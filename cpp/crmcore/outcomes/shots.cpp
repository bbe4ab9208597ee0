#include "crmcore/outcomes/shots.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {

ParityMap::ParityMap(const BitMatrix& masks, size_t first, size_t uses)
    : masks_(masks.view(first, std::min<size_t>(64, masks.rows() - first))),
      shot_bytes_(bytes_for(masks.columns())) {
  // In units of one look-up; a table costs about 512 to build.
  const bool is_sideways = masks_.stride <= kNarrowWords && masks_.count <= kNarrowMasks;
  const size_t direct_cost = is_sideways ? masks_.count * (2 + masks_.stride / 2) / kernels().lanes
                                         : masks_.count * (6 + masks_.stride / 4);
  if ((uses + 512) * shot_bytes_ >= uses * direct_cost) return;
  const BitMatrix columns = masks.block(first, masks_.count, 0, masks.columns()).transposed();
  tables_.resize(256 * shot_bytes_);
  for (size_t q = 0; q < 8 * shot_bytes_; ++q) {
    const Word column = q < columns.rows() ? columns[q][0] : 0;
    Word* table = &tables_[q / 8 * 256];
    for (size_t value = 0; value < bit(q % 8); ++value) {
      table[bit(q % 8) + value] = table[value] ^ column;
    }
  }
}

void ParityMap::apply(const Byte* shots, size_t count, Word* out, Word offsets) const {
  const size_t bytes = shot_bytes_;
  if (!tables_.empty()) {
    for (size_t i = 0; i < count; ++i, shots += bytes) {
      Word sum = offsets;
#pragma GCC unroll 4
      for (size_t b = 0; b < bytes; ++b) sum ^= tables_[256 * b + shots[b]];
      out[i] = sum;
    }
    return;
  }
  // The kernel reads a whole stride, so the last shots go through a padded copy.
  const size_t read = 8 * masks_.stride;
  const size_t unsafe = std::min(count, ceil_div(read, bytes) - 1);
  const size_t safe = count - unsafe;
  kernels().parities(masks_, offsets, shots, bytes, safe, out);
  if (unsafe == 0) return;
  std::vector<Byte> padded(unsafe * bytes + read);
  std::copy_n(shots + safe * bytes, unsafe * bytes, padded.data());
  kernels().parities(masks_, offsets, padded.data(), bytes, unsafe, out + safe);
}

std::vector<ParityMap> parity_maps(const BitMatrix& masks, size_t uses) {
  std::vector<ParityMap> maps;
  for (size_t first = 0; first < masks.rows(); first += 64) maps.emplace_back(masks, first, uses);
  return maps;
}

size_t merge_outcomes(const Shots& shots, size_t shot_bytes, Byte* bytes, std::int64_t* counts) {
  const size_t head = std::min<size_t>(8, shot_bytes);
  const auto row = [&](size_t r) { return shots.bytes + r * shot_bytes; };
  using Entry = std::pair<Word, size_t>;  // the first bytes, and the row
  std::vector<Entry> order(shots.rows);
  for (size_t r = 0; r < shots.rows; ++r) {
    std::memcpy(&order[r].first, row(r), head);
    order[r].second = r;
  }
  size_t comparisons = 0;
  const auto before = [&](const Entry& a, const Entry& b) {
    if (++comparisons % bit(20) == 0) checkpoint();
    if (a.first != b.first || shot_bytes == head) return a.first < b.first;
    return std::memcmp(row(a.second) + head, row(b.second) + head, shot_bytes - head) < 0;
  };
  std::ranges::sort(order, before);

  size_t written = 0;
  std::int64_t total = 0;
  const Entry* last = nullptr;
  for (const Entry& entry : order) {
    const std::int64_t count = shots.counts == nullptr ? 1 : shots.counts[entry.second];
    require(count >= 0 && !__builtin_add_overflow(total, count, &total),
            "counts must be non-negative and add up to less than 2**63");
    if (count == 0) continue;
    if (last == nullptr || before(*last, entry)) {
      std::memcpy(bytes + written * shot_bytes, row(entry.second), shot_bytes);
      counts[written++] = 0;
    }
    counts[written - 1] += count;
    last = &entry;
  }
  return written;
}

}  // namespace crmcore
