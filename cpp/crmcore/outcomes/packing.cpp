#include "crmcore/outcomes/packing.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

template <size_t Planes, class Entry>
Word pack(const Entry* entries, size_t rows, size_t columns, size_t row_bytes,
          std::array<Byte*, Planes> planes) {
  constexpr Word kLowBits = 0x0101010101010101;
  constexpr Word kGather = 0x0102040810204080;  // moves bit 8 i to bit 56 + i
  const Entry* const end = entries + rows * columns;
  Word seen = 0;
  for (size_t r = 0; r < rows; ++r) {
    if (r % 4096 == 0) checkpoint();
    for (size_t b = 0; b < row_bytes; ++b) {
      Word eight = 0;  // the low bytes of eight entries
      if (8 * b < columns) {
        const Entry* from = entries + r * columns + 8 * b;
        const size_t count = std::min<size_t>(8, columns - 8 * b);
        if (sizeof(Entry) == 1 && end - from >= 8) {
          std::memcpy(&eight, from, 8);
          eight &= low_bits(8 * count);
          seen |= eight;
        } else {
          for (size_t i = 0; i < count; ++i) {
            seen |= from[i] > 0xFF ? 0xFF : 0;
            eight |= (Word{from[i]} & 0xFF) << 8 * i;
          }
          seen |= eight;
        }
      }
      for (size_t p = 0; p < Planes; ++p) {
        planes[p][r * row_bytes + b] = static_cast<Byte>(((eight >> p) & kLowBits) * kGather >> 56);
      }
    }
  }
  for (size_t shift = 32; shift >= 8; shift /= 2) seen |= seen >> shift;
  return seen & 0xFF;
}

}  // namespace

template <class Entry>
Word pack_planes(const Entry* entries, size_t rows, size_t columns, size_t row_bytes,
                 std::span<Byte* const> planes) {
  return planes.size() == 1 ? pack<1>(entries, rows, columns, row_bytes, {planes[0]})
                            : pack<2>(entries, rows, columns, row_bytes, {planes[0], planes[1]});
}

template Word pack_planes(const std::uint8_t*, size_t, size_t, size_t, std::span<Byte* const>);
template Word pack_planes(const std::uint16_t*, size_t, size_t, size_t, std::span<Byte* const>);
template Word pack_planes(const std::uint32_t*, size_t, size_t, size_t, std::span<Byte* const>);
template Word pack_planes(const std::uint64_t*, size_t, size_t, size_t, std::span<Byte* const>);

}  // namespace crmcore
