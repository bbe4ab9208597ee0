// Gaussian elimination, one vector at a time.
#pragma once

#include <vector>

#include "crmcore/compile/reduction.h"

namespace crmcore::compile {

// A row is a vector followed by a tag, which records the inputs that it is the sum of.
class Echelon {
 public:
  Echelon(size_t vector_bits, size_t tag_bits)
      : words_(words_for(vector_bits)), width_(words_ + words_for(tag_bits)) {}

  [[nodiscard]] size_t width() const { return width_; }
  [[nodiscard]] size_t rank() const { return pivots_.size(); }
  void clear();
  // Adds rows to this one until it is zero in all their pivots.
  void reduce(Word* row) const;
  // Takes in a vector with bit `tag` as its tag. If it is a sum of earlier ones, returns the tag
  // of that sum and the vector together, which is valid until the next call; otherwise null.
  const Word* insert(const Word* vector, size_t tag);

 private:
  size_t words_, width_;
  std::vector<Word> rows_;
  std::vector<size_t> pivots_;
};

// The relations among a growing list of qubits, as Pauli strings indexed by place in the list.
class Relations {
 public:
  // For lists of at most `capacity` qubits.
  Relations(const Reduction& reduction, size_t capacity)
      : reduction_(reduction),
        words_(words_for(2 * capacity)),
        echelon_(reduction.paulis(), 2 * capacity) {}

  void clear();
  // Returns how many independent relations the qubit brings: 0, 1 or 2.
  size_t add(size_t qubit);

  [[nodiscard]] const std::vector<size_t>& qubits() const { return qubits_; }
  [[nodiscard]] size_t words() const { return words_; }
  [[nodiscard]] size_t size() const { return strings_.size() / words_; }
  const Word* operator[](size_t index) const { return &strings_[index * words_]; }

 private:
  const Reduction& reduction_;
  size_t words_;
  Echelon echelon_;
  std::vector<size_t> qubits_;
  std::vector<Word> strings_;
};

}  // namespace crmcore::compile
