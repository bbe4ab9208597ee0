#pragma once

#include "crmcore/kernels/kernels.h"
#include "crmcore/support/bits.h"
#include "crmcore/support/buffer.h"

namespace crmcore {

// Kernels sweep their rows once per strip of columns, so they get this many at a time, which stay
// in L2.
constexpr size_t kBandRows = 256;

// A row-major matrix over GF(2). Rows are padded with zeros to a width that the kernels take.
class BitMatrix {
 public:
  BitMatrix() = default;
  BitMatrix(size_t rows, size_t columns);

  // Copies rows of `row_bytes` packed bytes, `step` bytes apart, and drops bits past `columns`.
  static BitMatrix from_bytes(const void* data, size_t rows, size_t columns, size_t row_bytes,
                              size_t step);
  // The same for contiguous rows of words_for(columns) words.
  static BitMatrix from_words(const Word* data, size_t rows, size_t columns);
  static BitMatrix identity(size_t size);
  void to_words(Word* out) const;

  [[nodiscard]] size_t rows() const { return rows_; }
  [[nodiscard]] size_t columns() const { return columns_; }
  [[nodiscard]] size_t words() const { return words_for(columns_); }
  [[nodiscard]] size_t stride() const { return stride_; }
  Word* operator[](size_t row) { return data_.data() + row * stride_; }
  const Word* operator[](size_t row) const { return data_.data() + row * stride_; }
  [[nodiscard]] ConstRows view(size_t first, size_t count) const {
    return {.data = (*this)[first], .count = count, .stride = stride_};
  }

  void swap_rows(size_t a, size_t b);
  // Copies the row's words from `source`, which has at least words() of them.
  void assign_row(size_t row, const Word* source) { copy_words(source, words(), (*this)[row]); }
  BitMatrix& operator^=(const BitMatrix& other);
  bool operator==(const BitMatrix&) const = default;

  [[nodiscard]] BitMatrix transposed() const;
  // Rows [first_row, first_row + rows), and `columns` columns from word `first_word` on.
  [[nodiscard]] BitMatrix block(size_t first_row, size_t rows, size_t first_word,
                                size_t columns) const;
  // [this | right], where `right` starts at word words().
  [[nodiscard]] BitMatrix beside(const BitMatrix& right) const;
  // These rows, then those of `lower`, which has as many columns.
  [[nodiscard]] BitMatrix above(const BitMatrix& lower) const;

 private:
  size_t rows_ = 0, columns_ = 0, stride_ = 1;
  Buffer<Word> data_;
};

// target += a b. The time falls with the number of ones in a.
void add_product(BitMatrix& target, const BitMatrix& a, const BitMatrix& b);
BitMatrix operator*(const BitMatrix& a, const BitMatrix& b);

}  // namespace crmcore
