// G, the top half of a split core after its own gates but for the Hadamards.
//
// The top half is a product high ⊗ low, and the gates between the two only flip signs and exchange
// rows of low. So every row of G is a row of one short vector, times a number and with some signs.
// That vector stays in the cache, where G itself would come from the main memory for every shot.
#pragma once

#include "crmcore/cores/core_transform.h"
#include "crmcore/gf2/word_map.h"

namespace crmcore {

inline ConstSplit from(ConstSplit vector, size_t start) {
  return {.real = vector.real + start, .imag = vector.imag + start};
}

// For a value of 0 or 1.
inline double sign_of(Word value) {
  return std::bit_cast<double>(std::bit_cast<Word>(1.0) | value << 63);
}

// Moves the bits in `pivots` to the low end of an index of so many bits, in their order.
struct PivotsFirst {
  PivotsFirst() = default;
  PivotsFirst(Word pivots, size_t bits);

  WordMap forward, backward;
};

struct Amplitudes {
  Buffer<double> real, imag;

  [[nodiscard]] ConstSplit from(size_t start) const {
    return {.real = real.data() + start, .imag = imag.data() + start};
  }
};

// Indices have the pivots first.
class TopHalf {
 public:
  TopHalf() = default;
  // `basis` is packed, on core.qubits() qubits.
  TopHalf(const Core& core, const Word* basis, size_t threads);

  [[nodiscard]] const PivotsFirst& order() const { return order_; }
  [[nodiscard]] size_t row_size() const { return row_size_; }

  // The sum of conj(u[i ^ x]) G[first + i] (-1)^(i·signs) over i < count. That is a power of two
  // which is above x, divides `first`, and is at most the size of a row.
  [[nodiscard]] Complex signed_dot(ConstSplit u, Word x, Word first, size_t count,
                                   Word signs) const {
    const Row row = row_of(first);
    const Word column = first & (row_size_ - 1);
    const Amplitude sum =
        kernels().signed_dot(u, low_.from(row.start + column), x, signs ^ row.signs, count);
    return sign_of(parity(column & row.signs)) * times(row.factor, {sum.real, sum.imag});
  }

  [[nodiscard]] Amplitudes expanded() const;

  // A fold does the sum over the rows of G for all signs at once, by one transform. It serves all
  // shots whose x differ only inside a row, and leaves each of them a sum over one row.
  [[nodiscard]] bool can_fold() const { return can_fold_; }
  void fold(ConstSplit u, Word x, Amplitudes& folded) const;
  // The sum of conj(u[i ^ x]) G[i] (-1)^(i·signs) over all i.
  [[nodiscard]] Complex folded_dot(const Amplitudes& folded, Word x, Word signs) const;

 private:
  // Entry i is factor (-1)^(i·signs) low_[start + i].
  struct Row {
    Complex factor;
    Word start, signs;
  };

  [[nodiscard]] Row row_of(Word index) const {
    const Word place = places_(index);
    const Word high = place >> low_qubits_;
    return {.factor = {high_.real[high], high_.imag[high]},
            .start = place & (bit(low_qubits_) - row_size_),
            .signs = place & (row_size_ - 1)};
  }

  size_t qubits_ = 0, low_qubits_ = 0, row_size_ = 0;
  bool can_fold_ = false;
  PivotsFirst order_;
  Amplitudes high_, low_;  // each after its own gates; low_ has its pivots first
  WordMap places_;         // from its lowest bit: a row's signs, its start, and its entry of high_
  WordMap row_signs_;      // for a column, the bits of a row's number that flip its sign
};

}  // namespace crmcore
