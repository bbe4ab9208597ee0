// Outcomes of a core that is a product, without a table of them all.
//
// Write a label as (s, t), for the top half and the bottom half. CX gates point downwards only, so
//
//   A(s, t) ∝ sum over y of G[y] (-1)^(y·s) T[t ^ E y].
//
// T holds the amplitudes of the bottom half after its own gates. G is the top half after its own
// gates but for the Hadamards; y runs over its pivots, and its other bits are those of s. E holds
// the CZ and CX gates from these pivots to the bottom half.
#pragma once

#include "crmcore/cores/cosets.h"
#include "crmcore/cores/top_half.h"
#include "crmcore/support/random.h"

namespace crmcore {

// Labels are handled so many at a time, which take 100 MB.
constexpr size_t kRoundLabels = bit(21);

// The vector top ⊗ bottom. Each has at least one qubit.
struct Split {
  Core top, bottom;

  [[nodiscard]] size_t qubits() const { return top.qubits() + bottom.qubits(); }
};

// The random numbers of one circuit's shots, from `first_shot` on.
struct ShotStreams {
  Seed seed;
  Word circuit, first_shot;

  // Each shot has 16 groups of uniform numbers.
  [[nodiscard]] std::array<double, 4> uniforms(size_t shot, size_t group) const {
    RandomStream random(seed, Purpose::kSplitLabels, circuit, 16 * (first_shot + shot) + group);
    return {random.uniform(), random.uniform(), random.uniform(), random.uniform()};
  }
};

class SplitTransform {
 public:
  // `basis` is packed, on `basis_qubits` qubits. The split takes its last ones, and their gates.
  SplitTransform(const Split& split, const Word* basis, size_t basis_qubits, size_t threads);
  SplitTransform(const SplitTransform&) = delete;  // The cosets point into the table.
  SplitTransform& operator=(const SplitTransform&) = delete;

  // T, unnormalised.
  [[nodiscard]] ConstSplit table() const { return table_.amplitudes(); }

  // Zero for a label that has bits above the split's. Labels that share their t come from one
  // transform over y, a slice, if there are enough of them. Likewise those that share a fold.
  void probabilities(std::span<const Word> labels, size_t threads, double* out) const;
  // The sum of all squared probabilities, slice by slice.
  [[nodiscard]] double collision(size_t threads) const;

  // Takes words with an outcome of the bottom half alone, and above it a draw from |top|^2. Makes
  // them outcomes of the whole split, and keeps their higher bits. Word i belongs to shot i, and
  // its bit j uses uniform number j % 4 of group j / 4.
  void measure_top(std::span<Word> words, const ShotStreams& streams, size_t threads) const;

 private:
  class Slice;

  // The top bits of a label, with the pivots moved to the low end.
  [[nodiscard]] Word top_of(Word label) const {
    return top_.order().forward(label >> bottom_qubits_);
  }
  // The sum of G[y] (-1)^(y·signs) T[t ^ E y], over `count` values of y from `first` on. The sign
  // leaves out the bits of `first`.
  [[nodiscard]] Complex partial_sum(const Coset& coset, Word first, size_t count, Word signs) const;
  void sum_terms(const Cosets::Block& block, std::span<const Visit> visits,
                 std::span<const Word> labels, double* out) const;
  void measure_pivots(const Cosets::Block& block, std::span<const Visit> visits,
                      const ShotStreams& streams, Word* words) const;

  size_t top_qubits_, bottom_qubits_;
  std::vector<size_t> pivots_;    // of the top half, as positions in a label
  std::vector<Word> neighbours_;  // for each of them, the higher ones that share a CZ with it
  WordMap inner_cx_;  // what the top half's own CX gates add, from and to the order of top_of
  TopHalf top_;
  CoreTransform table_;
  Cosets cosets_;
  double scale_;
};

}  // namespace crmcore
