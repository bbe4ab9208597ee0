// Linear algebra on vectors of one word.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "crmcore/support/bits.h"

namespace crmcore {

// The linear map that takes bit i to images[i], and ignores higher bits. One look-up a byte.
class WordMap {
 public:
  WordMap() = default;
  explicit WordMap(std::span<const Word> images) : tables_(bytes_for(images.size())) {
    for (size_t i = 0; i < 8 * tables_.size(); ++i) {
      auto& table = tables_[i / 8];
      const Word image = i < images.size() ? images[i] : 0;
      for (size_t v = 0; v < bit(i % 8); ++v) table[bit(i % 8) + v] = table[v] ^ image;
    }
  }

  Word operator()(Word word) const {
    Word image = 0;
    for (const auto& table : tables_) {
      image ^= table[word & 0xFF];
      word >>= 8;
    }
    return image;
  }

 private:
  std::vector<std::array<Word, 256>> tables_;
};

// The span of some vectors, each with a tag.
class TaggedSpan {
 public:
  // Keeps the vector, and returns true, if it is outside the span.
  bool add(Word vector, Word tag) {
    reduce(vector, tag);
    if (vector != 0) rows_[lowest_bit(vector)] = {.vector = vector, .tag = tag};
    return vector != 0;
  }

  // For a vector of the span, the sum of the tags of the kept vectors that add up to it.
  [[nodiscard]] Word tag_of(Word vector) const {
    Word tag = 0;
    reduce(vector, tag);
    return tag;
  }

 private:
  struct Row {
    Word vector, tag;
  };

  void reduce(Word& vector, Word& tag) const {
    while (vector != 0 && rows_[lowest_bit(vector)].vector != 0) {
      const Row& row = rows_[lowest_bit(vector)];
      vector ^= row.vector;
      tag ^= row.tag;
    }
  }

  std::array<Row, 64> rows_{};  // by their lowest bit
};

}  // namespace crmcore
