#pragma once

#include <vector>

#include "crmcore/gf2/bit_matrix.h"

namespace crmcore {

// The outcomes of one circuit: `rows` rows of bytes_for(qubits) bytes, packed as stim does.
struct Shots {
  const Byte* bytes;
  const std::int64_t* counts;  // null if every row is one shot
  size_t rows;

  [[nodiscard]] double weight(size_t row) const {
    return counts == nullptr ? 1 : static_cast<double>(counts[row]);
  }
};

// Up to 64 inner products with each shot.
class ParityMap {
 public:
  // Uses the rows of `masks` from `first` on, which must outlive the map. `uses` is about the
  // number of shots to come, and decides whether look-up tables pay.
  ParityMap(const BitMatrix& masks, size_t first, size_t uses);

  // Bit r of out[i] belongs to mask first + r and shot i, plus bit r of `offsets`. Reads nothing
  // past the last shot.
  void apply(const Byte* shots, size_t count, Word* out, Word offsets = 0) const;

 private:
  ConstRows masks_;
  size_t shot_bytes_;
  std::vector<Word> tables_;  // 256 entries per byte of a shot, or empty
};

// Maps for all rows of `masks`, 64 at a time.
std::vector<ParityMap> parity_maps(const BitMatrix& masks, size_t uses);

// Sorts rows, adds up the counts of equal ones and drops those with count zero. Returns how many
// rows it wrote. Throws if the total count passes 2^63 - 1.
size_t merge_outcomes(const Shots& shots, size_t shot_bytes, Byte* bytes, std::int64_t* counts);

}  // namespace crmcore
