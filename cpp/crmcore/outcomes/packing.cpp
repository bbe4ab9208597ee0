#include "crmcore/outcomes/packing.h"

#include <algorithm>
#include <vector>

#include "crmcore/kernels/kernels.h"
#include "crmcore/support/parallel.h"

namespace crmcore {

template <class Entry>
Word pack_planes(const Entry* entries, size_t rows, size_t columns, size_t row_bytes,
                 std::span<Byte* const> planes) {
  constexpr size_t kChunkEntries = bit(14);  // A chunk stays in L1 for all planes.
  constexpr size_t kOverrun = 64;  // The kernel stays within this many bytes past its arrays.
  const size_t step = ceil_div(kChunkEntries, columns);
  const auto pack_plane = kernels().pack_plane;
  std::vector<Byte> narrowed;
  std::vector<Byte> packed;
  Word seen = 0;
  for (size_t first = 0; first < rows; first += step) {
    checkpoint();
    const size_t count = std::min(step, rows - first);
    const Entry* from = entries + first * columns;
    const size_t rest = rows - first - count;
    const bool in_place = sizeof(Entry) == 1 && rest * row_bytes >= 8 && rest * columns >= kOverrun;
    if (!in_place) {
      narrowed.assign(count * columns + kOverrun, 0);
      packed.resize(count * row_bytes + kOverrun);
      std::transform(from, from + count * columns, narrowed.begin(),
                     [](Entry entry) { return static_cast<Byte>(std::min<Entry>(entry, 0xFF)); });
    }
    const Byte* bytes = in_place ? reinterpret_cast<const Byte*>(from) : narrowed.data();
    for (size_t p = 0; p < planes.size(); ++p) {
      Byte* out = planes[p] + first * row_bytes;
      seen |= pack_plane(bytes, count, columns, p, row_bytes, in_place ? out : packed.data());
      if (!in_place) std::copy_n(packed.data(), count * row_bytes, out);
    }
  }
  return seen;
}

template Word pack_planes(const std::uint8_t*, size_t, size_t, size_t, std::span<Byte* const>);
template Word pack_planes(const std::uint16_t*, size_t, size_t, size_t, std::span<Byte* const>);
template Word pack_planes(const std::uint32_t*, size_t, size_t, size_t, std::span<Byte* const>);
template Word pack_planes(const std::uint64_t*, size_t, size_t, size_t, std::span<Byte* const>);

}  // namespace crmcore
