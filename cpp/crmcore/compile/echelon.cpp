#include "crmcore/compile/echelon.h"

#include <algorithm>

#include "crmcore/support/parallel.h"

namespace crmcore::compile {

void Echelon::clear() { pivots_.clear(); }

void Echelon::reduce(Word* row) const {
  const Word* source = rows_.data();
  if (width_ == 2 && words_ == 1) {  // The usual size stays in registers, without a branch.
    Word vector = row[0];
    Word tag = row[1];
    for (const size_t pivot : pivots_) {
      const Word mask = -((vector >> pivot) & 1);
      vector ^= source[0] & mask;
      tag ^= source[1] & mask;
      source += 2;
    }
    row[0] = vector;
    row[1] = tag;
    return;
  }
  for (const size_t pivot : pivots_) {
    if (get_bit(row, pivot)) xor_into(row, source, width_);
    source += width_;
  }
}

const Word* Echelon::insert(const Word* vector, size_t tag) {
  if (rank() % 256 == 255) checkpoint();
  if (rows_.size() < (rank() + 1) * width_) rows_.resize(2 * (rank() + 4) * width_);
  Word* row = &rows_[rank() * width_];
  for (size_t w = 0; w < width_; ++w) row[w] = w < words_ ? vector[w] : 0;
  xor_bit(row + words_, tag);
  reduce(row);
  for (size_t w = 0; w < words_; ++w) {
    if (row[w] == 0) continue;
    pivots_.push_back(64 * w + lowest_bit(row[w]));
    return nullptr;
  }
  return row + words_;
}

void Relations::clear() {
  echelon_.clear();
  qubits_.clear();
  strings_.clear();
}

size_t Relations::add(size_t qubit) {
  size_t found = 0;
  for (const Letter letter : {kX, kZ}) {
    const size_t tag = 2 * qubits_.size() + letter - 1;
    if (const Word* string = echelon_.insert(reduction_.vector(qubit, letter), tag)) {
      strings_.insert(strings_.end(), string, string + words_);
      ++found;
    }
  }
  qubits_.push_back(qubit);
  return found;
}

}  // namespace crmcore::compile
