// Fast paths for count files. They take only entries whose meaning is beyond doubt (bit strings
// of the right width, 0x and 0b keys, plain counts) and leave the rest, and every error message,
// to the Python readers.
#pragma once

#include <array>
#include <string_view>
#include <utility>
#include <vector>

#include "crmcore/support/bits.h"

namespace crmcore {

struct KeyFormat {
  size_t qubits;
  bool little_endian;
};

struct ScannedCounts {
  std::vector<Byte> outcomes;  // packed rows
  std::vector<std::int64_t> counts;
};

// Reads `"key": count,` entries of a JSON object from `position` on, and returns where it stopped:
// at the object's last entry at the latest, since that has no comma.
size_t scan_json_entries(std::string_view text, size_t position, KeyFormat format,
                         ScannedCounts& out);

struct ScannedRows {
  ScannedCounts entries;
  std::vector<std::int32_t> circuits;    // per entry, an index into `names`
  std::vector<std::uint32_t> spellings;  // per entry, a hash of the outcome's text
  // Each distinct circuit field, and each line that was not taken, with its line number from 0.
  std::vector<std::pair<size_t, std::string_view>> names, other_lines;
};

// Reads whole lines, each ending in '\n'. `columns` gives the places of the circuit, the outcome
// and the count among `width` fields.
ScannedRows scan_csv_lines(std::string_view text, char delimiter, std::array<size_t, 3> columns,
                           size_t width, KeyFormat format);

}  // namespace crmcore
