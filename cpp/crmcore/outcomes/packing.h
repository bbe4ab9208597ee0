#pragma once

#include <span>

#include "crmcore/support/bits.h"

namespace crmcore {

// Packs bit p of each entry of a row-major (rows, columns) array into planes[p], in rows of
// `row_bytes`: bytes_for(columns), or whole words. Returns the OR of all entries, or 255 if one is
// larger, for the caller to check. Entry is an unsigned integer type.
template <class Entry>
Word pack_planes(const Entry* entries, size_t rows, size_t columns, size_t row_bytes,
                 std::span<Byte* const> planes);

}  // namespace crmcore
