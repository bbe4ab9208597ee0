#include "crmcore/outcomes/packing.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

// The low bytes of `count` <= 8 entries as one word. An entry above 255 counts as 255.
template <class Entry>
Word load_bytes(const Entry* from, size_t count) {
  Word eight = 0;
  if (sizeof(Entry) == 1 && count == 8) {
    std::memcpy(&eight, from, 8);
  } else {
    for (size_t i = 0; i < count; ++i) eight |= std::min<Word>(from[i], 0xFF) << 8 * i;
  }
  return eight;
}

template <size_t Planes, class Entry>
Word pack(const Entry* entries, size_t rows, size_t columns, size_t row_bytes,
          std::array<Byte*, Planes> planes) {
  constexpr Word kLowBits = 0x0101010101010101;
  constexpr Word kGather = 0x0102040810204080;  // moves bit 8 i to bit 56 + i
  for (Byte* plane : planes) std::fill_n(plane, rows * row_bytes, Byte{0});
  const size_t whole = columns / 8;
  Word seen = 0;
  for (size_t r = 0; r < rows; ++r, entries += columns) {
    if (r % 4096 == 0) checkpoint();
    const auto put = [&](size_t b, Word eight) {
      seen |= eight;
      for (size_t p = 0; p < Planes; ++p) {
        planes[p][r * row_bytes + b] = static_cast<Byte>(((eight >> p) & kLowBits) * kGather >> 56);
      }
    };
    for (size_t b = 0; b < whole; ++b) put(b, load_bytes(entries + 8 * b, 8));
    if (columns % 8 == 0) continue;
    put(whole, whole == 0 ? load_bytes(entries, columns)
                          : load_bytes(entries + columns - 8, 8) >> (64 - columns % 8 * 8));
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
