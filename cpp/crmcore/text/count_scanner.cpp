#include "crmcore/text/count_scanner.h"

#include <algorithm>
#include <charconv>
#include <cstring>
#include <unordered_map>

#include "crmcore/support/require.h"

namespace crmcore {
namespace {

constexpr size_t kNone = std::string_view::npos;

// Sets the bit of the given significance, counted from the right of the key.
void set_digit(Byte* row, size_t significance, KeyFormat format, unsigned value) {
  const size_t q = format.little_endian ? significance : format.qubits - 1 - significance;
  row[q / 8] |= static_cast<Byte>(value << (q % 8));
}

bool read_number_key(std::string_view digits, size_t digit_bits, KeyFormat format, Byte* row) {
  size_t significance = digit_bits * digits.size();
  for (const char& digit : digits) {
    unsigned value = 0;
    if (std::from_chars(&digit, &digit + 1, value, 1 << digit_bits).ec != std::errc()) return false;
    significance -= digit_bits;
    for (size_t b = 0; value >> b != 0; ++b) {
      if (significance + b >= format.qubits) return false;
      set_digit(row, significance + b, format, (value >> b) & 1);
    }
  }
  return !digits.empty();
}

// Eight characters at a time, for a key of exactly one character per qubit.
bool read_plain_key(std::string_view key, KeyFormat format, Byte* row) {
  constexpr Word kLowBits = 0x0101010101010101;
  const size_t n = format.qubits;
  size_t q = 0;
  for (; q + 8 <= n; q += 8) {
    Word eight = 0;
    std::memcpy(&eight, &key[format.little_endian ? n - 8 - q : q], 8);
    if ((eight & ~kLowBits) != '0' * kLowBits) return false;
    const Word gather = format.little_endian ? 0x8040201008040201 : 0x0102040810204080;
    row[q / 8] = static_cast<Byte>((eight & kLowBits) * gather >> 56);
  }
  for (; q < n; ++q) {
    const auto value = static_cast<unsigned>(key[format.little_endian ? n - 1 - q : q] - '0');
    if (value > 1) return false;
    row[q / 8] |= static_cast<Byte>(value << (q % 8));
  }
  return true;
}

bool read_key(std::string_view key, KeyFormat format, Byte* row) {
  if (key.starts_with("0x")) return read_number_key(key.substr(2), 4, format, row);
  if (key.starts_with("0b")) return read_number_key(key.substr(2), 1, format, row);
  if (key.size() == format.qubits) return read_plain_key(key, format, row);
  size_t left = format.qubits;
  for (const char c : key) {
    if (c == ' ') continue;
    if ((c != '0' && c != '1') || left == 0) return false;
    set_digit(row, --left, format, c == '1' ? 1 : 0);
  }
  return left == 0;
}

bool take_entry(std::string_view key, std::string_view count, KeyFormat format,
                ScannedCounts& out) {
  if (count.ends_with(".0")) count.remove_suffix(2);
  std::int64_t value = 0;
  const auto [stop, error] = std::from_chars(count.data(), count.data() + count.size(), value);
  if (error != std::errc() || stop != count.data() + count.size() || value < 0) return false;
  const size_t start = out.outcomes.size();
  out.outcomes.resize(start + bytes_for(format.qubits));
  if (!read_key(key, format, &out.outcomes[start])) {
    out.outcomes.resize(start);
    return false;
  }
  out.counts.push_back(value);
  return true;
}

std::string_view trimmed(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

bool is_quoted(std::string_view text) {
  return text.size() >= 2 && text.front() == '"' && text.back() == '"';
}

std::string_view unquoted(std::string_view text) {
  return is_quoted(text) ? text.substr(1, text.size() - 2) : text;
}

}  // namespace

size_t scan_json_entries(std::string_view text, size_t position, KeyFormat format,
                         ScannedCounts& out) {
  require(position <= text.size(), "the position is past the text");
  for (;;) {
    const size_t comma = text.find(',', position);
    if (comma == kNone) return position;
    const std::string_view entry = text.substr(position, comma - position);
    const size_t colon = entry.rfind(':');
    if (colon == kNone) return position;
    const std::string_view key = trimmed(entry.substr(0, colon));
    const std::string_view count = unquoted(trimmed(entry.substr(colon + 1)));
    if (!is_quoted(key) || !take_entry(unquoted(key), count, format, out)) return position;
    position = comma + 1;
  }
}

ScannedRows scan_csv_lines(std::string_view text, char delimiter, std::array<size_t, 3> columns,
                           size_t width, KeyFormat format) {
  require(std::ranges::max(columns) < width, "a column is out of range");
  ScannedRows rows;
  std::unordered_map<std::string_view, std::int32_t> known;
  std::vector<std::string_view> fields;
  size_t number = 0;
  for (size_t start = 0, end = 0; (end = text.find('\n', start)) != kNone;
       start = end + 1, ++number) {
    const std::string_view line = text.substr(start, end - start);
    fields.clear();
    bool plain = true;
    for (size_t from = 0; from <= line.size() && fields.size() <= width;) {
      const size_t to = std::min(line.find(delimiter, from), line.size());
      fields.push_back(unquoted(trimmed(line.substr(from, to - from))));
      plain = plain && !fields.back().starts_with('"');
      from = to + 1;
    }
    if (!plain || fields.size() != width ||
        !take_entry(fields[columns[1]], fields[columns[2]], format, rows.entries)) {
      rows.other_lines.emplace_back(number, line);
      continue;
    }
    const std::string_view name = fields[columns[0]];
    const auto [place, is_new] = known.try_emplace(name, static_cast<std::int32_t>(known.size()));
    if (is_new) rows.names.emplace_back(number, name);
    rows.circuits.push_back(place->second);
    rows.spellings.push_back(static_cast<std::uint32_t>(known.hash_function()(fields[columns[1]])));
  }
  return rows;
}

}  // namespace crmcore
