#include "crmcore/gf2/bit_matrix.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {
namespace {

size_t padded(size_t words) { return words <= 4 ? std::bit_ceil(words) : 8 * ceil_div(words, 8); }

}  // namespace

BitMatrix::BitMatrix(size_t rows, size_t columns)
    : rows_(rows), columns_(columns), stride_(padded(words_for(columns))), data_(rows * stride_) {
  if (data_.size() > bit(20)) checkpoint();  // Steps on such matrices are long, and start here.
  std::ranges::fill(data_, Word{0});
}

BitMatrix BitMatrix::from_bytes(const void* data, size_t rows, size_t columns, size_t row_bytes,
                                size_t step) {
  BitMatrix result(rows, columns);
  if (rows == 0 || columns == 0) return result;
  const size_t last = result.words() - 1;
  const Word used = low_bits(columns - 64 * last);
  if (row_bytes == step && step == 8 * result.stride_) {
    std::memcpy(result[0], data, rows * step);
  } else {
    for (size_t r = 0; r < rows; ++r) {
      std::memcpy(result[r], static_cast<const Byte*>(data) + r * step, row_bytes);
    }
  }
  for (size_t r = 0; r < rows; ++r) result[r][last] &= used;
  return result;
}

BitMatrix BitMatrix::from_words(const Word* data, size_t rows, size_t columns) {
  return from_bytes(data, rows, columns, 8 * words_for(columns), 8 * words_for(columns));
}

BitMatrix BitMatrix::identity(size_t size) {
  BitMatrix result(size, size);
  for (size_t i = 0; i < size; ++i) xor_bit(result[i], i);
  return result;
}

void BitMatrix::to_words(Word* out) const {
  for (size_t r = 0; r < rows_; ++r) copy_words((*this)[r], words(), out + r * words());
}

void BitMatrix::swap_rows(size_t a, size_t b) {
  if (a != b) std::swap_ranges((*this)[a], (*this)[a] + stride_, (*this)[b]);
}

BitMatrix& BitMatrix::operator^=(const BitMatrix& other) {
  require(rows_ == other.rows_ && columns_ == other.columns_, "matrices differ in shape");
  xor_into(data_.data(), other.data_.data(), data_.size());
  return *this;
}

BitMatrix BitMatrix::transposed() const {
  BitMatrix result(columns_, rows_);
  const auto transpose_block = kernels().transpose_block;
  alignas(64) std::array<Word, 64> block{};
  for (size_t top = 0; top < rows_; top += 64) {
    const size_t height = std::min<size_t>(64, rows_ - top);
    for (size_t left = 0; left < columns_; left += 64) {
      const Word* from = (*this)[top] + left / 64;
      for (size_t r = 0; r < height; ++r) block[r] = from[r * stride_];
      std::fill(block.begin() + static_cast<std::ptrdiff_t>(height), block.end(), Word{0});
      if (is_zero(block.data(), 64)) continue;
      transpose_block(block.data());
      const size_t width = std::min<size_t>(64, columns_ - left);
      Word* to = result[left] + top / 64;
      for (size_t c = 0, step = result.stride_; c < width; ++c) to[c * step] = block[c];
    }
  }
  return result;
}

BitMatrix BitMatrix::block(size_t first_row, size_t rows, size_t first_word, size_t columns) const {
  if (rows == 0) return {0, columns};
  return from_bytes((*this)[first_row] + first_word, rows, columns, 8 * words_for(columns),
                    8 * stride_);
}

BitMatrix BitMatrix::beside(const BitMatrix& right) const {
  BitMatrix result(rows_, 64 * words() + right.columns_);
  for (size_t r = 0; r < rows_; ++r) {
    copy_words((*this)[r], words(), result[r]);
    copy_words(right[r], right.words(), result[r] + words());
  }
  return result;
}

BitMatrix BitMatrix::above(const BitMatrix& lower) const {
  BitMatrix result(rows_ + lower.rows_, columns_);
  std::ranges::copy(lower.data_, std::ranges::copy(data_, result.data_.begin()).out);
  return result;
}

void add_product(BitMatrix& target, const BitMatrix& a, const BitMatrix& b) {
  require(a.columns() == b.rows() && target.rows() == a.rows() && target.columns() == b.columns(),
          "the shapes do not fit a matrix product");
  for (size_t top = 0; top < a.rows(); top += kBandRows) {
    if (b.rows() > 256 || top > 0) checkpoint();
    const MutableRows band{.data = target[top],
                           .count = std::min(kBandRows, a.rows() - top),
                           .stride = target.stride()};
    for (size_t first = 0; first < b.rows(); first += 64) {
      kernels().add_combinations(band, a[top] + first / 64, a.stride(),
                                 b.view(first, std::min<size_t>(64, b.rows() - first)), b.stride());
    }
  }
}

BitMatrix operator*(const BitMatrix& a, const BitMatrix& b) {
  BitMatrix result(a.rows(), b.columns());
  add_product(result, a, b);
  return result;
}

}  // namespace crmcore
