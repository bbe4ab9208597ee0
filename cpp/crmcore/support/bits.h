// Bit vectors as arrays of words: bit i is in word i / 64, at position i % 64.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace crmcore {

static_assert(std::endian::native == std::endian::little, "packed bytes are read as words");

using std::size_t;
using Word = std::uint64_t;
using Byte = std::uint8_t;

constexpr size_t ceil_div(size_t a, size_t b) { return (a + b - 1) / b; }
constexpr size_t words_for(size_t bits) { return ceil_div(bits, 64); }
constexpr size_t bytes_for(size_t bits) { return ceil_div(bits, 8); }
constexpr Word bit(size_t position) { return Word{1} << position; }
constexpr Word low_bits(size_t count) { return count >= 64 ? ~Word{0} : bit(count) - 1; }
constexpr size_t lowest_bit(Word word) { return static_cast<size_t>(std::countr_zero(word)); }
// Spelt out, because std::popcount is a library call on baseline x86-64.
constexpr unsigned ones(Word word) {
  word -= (word >> 1) & 0x5555555555555555;
  word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333);
  return static_cast<unsigned>(((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >>
                               56);
}
inline unsigned parity(Word word) { return static_cast<unsigned>(__builtin_parityll(word)); }

inline bool get_bit(const Word* v, size_t i) { return ((v[i / 64] >> (i % 64)) & 1) != 0; }
inline void xor_bit(Word* v, size_t i, bool value = true) {
  v[i / 64] ^= static_cast<Word>(value) << (i % 64);
}
inline void set_bit(Word* v, size_t i, bool value) { xor_bit(v, i, get_bit(v, i) != value); }

// Rows of one or two words are common, and a call to memcpy would cost them most of their time.
inline void copy_words(const Word* source, size_t words, Word* target) {
  if (words > 2) {
    std::memcpy(target, source, 8 * words);
  } else if (words > 0) {
    target[0] = source[0];
    target[words - 1] = source[words - 1];
  }
}

inline void xor_into(Word* target, const Word* source, size_t words) {
  for (size_t w = 0; w < words; ++w) target[w] ^= source[w];
}

// The inner product over GF(2).
inline unsigned dot(const Word* a, const Word* b, size_t words) {
  Word sum = 0;
  for (size_t w = 0; w < words; ++w) sum ^= a[w] & b[w];
  return parity(sum);
}

inline bool is_zero(const Word* v, size_t words) {
  Word any = 0;
  for (size_t w = 0; w < words; ++w) any |= v[w];
  return any == 0;
}

// Calls visit(i) for every set bit, in increasing order.
template <class Visit>
void for_each_bit(const Word* v, size_t words, Visit visit) {
  for (size_t w = 0; w < words; ++w) {
    for (Word rest = v[w]; rest != 0; rest &= rest - 1) visit(64 * w + lowest_bit(rest));
  }
}

// Turns a mask over `qubits` (1 to 64) qubits into a mask over the bits of a vector's index.
// Dense vectors are big-endian throughout the library: qubit 0 is the highest bit.
inline Word index_mask(Word qubit_mask, size_t qubits) {
  Word result = 0;
  for (Word rest = qubit_mask & low_bits(qubits); rest != 0; rest &= rest - 1) {
    result |= bit(qubits - 1 - lowest_bit(rest));
  }
  return result;
}

}  // namespace crmcore
