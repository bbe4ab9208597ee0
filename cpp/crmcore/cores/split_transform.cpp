#include "crmcore/cores/split_transform.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "crmcore/support/parallel.h"
#include "crmcore/walsh/walsh.h"

namespace crmcore {
namespace {

// Terms of a coset that stay in L1 while all its visits use them.
constexpr size_t kTileTerms = 1024;
// A slice, or a fold, costs about as much as this many single amplitudes.
constexpr size_t kAmplitudesPerSlice = 8, kAmplitudesPerFold = 4;
constexpr size_t kSlicesPerRound = bit(16);
// Shots whose sums are interleaved.
constexpr size_t kTogether = 32;

double squared(Complex z) { return z.real() * z.real() + z.imag() * z.imag(); }

}  // namespace

// The probabilities of all labels with one t, by top_of.
class SplitTransform::Slice {
 public:
  // Returns the sum of their squares.
  double fill(const SplitTransform& split, const Amplitudes& top, const Coset& coset) {
    const size_t size = bit(split.top_qubits_);
    const size_t terms = bit(split.pivots_.size());
    real_.resize(size);
    imag_.resize(size);
    constexpr std::array<double, 2> kOne{1, 0};
    for (size_t start = 0; start < size; start += terms) {
      kernels().correlate(coset.conjugates, top.from(start), coset.offset, 0, kOne.data(), false,
                          terms, {.real = &real_[start], .imag = &imag_[start]});
    }
    walsh(real_.data(), size, terms - 1, 1);
    walsh(imag_.data(), size, terms - 1, 1);
    return kernels().squares({.real = real_.data(), .imag = imag_.data()}, size, split.scale_,
                             real_.data());
  }
  double operator[](Word top) const { return real_[top]; }

 private:
  Buffer<double> real_, imag_;
};

SplitTransform::SplitTransform(const Split& split, const Word* basis, size_t basis_qubits,
                               size_t threads)
    : top_qubits_(split.top.qubits()), bottom_qubits_(split.bottom.qubits()) {
  const size_t a = top_qubits_;
  const size_t b = bottom_qubits_;
  const Word pivots = index_mask(basis[basis_qubits], basis_qubits) & low_bits(a + b);
  scale_ = std::ldexp(1.0, -static_cast<int>(ones(pivots)));

  top_ =
      TopHalf(split.top, sub_basis(basis, basis_qubits, basis_qubits - a - b, a).data(), threads);

  const size_t count = ones(pivots >> b);
  std::vector<Word> columns;
  std::vector<Word> targets;
  neighbours_.resize(count);
  for (size_t i = 0; i < count; ++i) {
    const size_t position = b + lowest_bit(top_.order().backward(bit(i)));
    const Word edges =
        index_mask(basis[basis_qubits - 1 - position], basis_qubits) & low_bits(position);
    pivots_.push_back(position);
    columns.push_back(edges & low_bits(b));
    targets.push_back(top_of(edges & ~pivots));
    const Word lower = top_of(edges & pivots);
    for_each_bit(&lower, 1, [&](size_t j) { neighbours_[j] |= bit(i); });
  }
  inner_cx_ = WordMap(targets);

  table_.apply_gates(split.bottom, sub_basis(basis, basis_qubits, basis_qubits - b, b).data(), true,
                     useful_threads(threads, 4.0 * static_cast<double>(bit(b))));
  cosets_ = Cosets(table(), b, columns);
}

Complex SplitTransform::partial_sum(const Coset& coset, Word first, size_t count,
                                    Word signs) const {
  const size_t terms = bit(pivots_.size());
  const size_t piece = std::min(count, top_.row_size());
  Complex sum = 0;
  for (size_t done = 0; done < count; done += piece) {
    const Word start = ((first + done) ^ coset.offset) & (terms - piece);
    sum += sign_of(parity(done & signs)) * top_.signed_dot(from(coset.conjugates, start),
                                                           coset.offset & (piece - 1), first + done,
                                                           piece, signs);
  }
  return sum;
}

void SplitTransform::sum_terms(const Cosets::Block& block, std::span<const Visit> visits,
                               std::span<const Word> labels, double* out) const {
  const size_t terms = bit(pivots_.size());
  const size_t tile = std::min({terms, kTileTerms, top_.row_size()});
  for (size_t done = 0; done < visits.size(); done += kTogether) {
    const auto some = visits.subspan(done, std::min(kTogether, visits.size() - done));
    std::array<Word, kTogether> tops{};
    std::array<Complex, kTogether> sums{};
    for (size_t i = 0; i < some.size(); ++i) tops[i] = labels[some[i].index];
    for (size_t i = 0; i < some.size(); ++i) tops[i] = top_of(tops[i]);
    for (size_t start = 0; start < terms; start += tile) {
      if (start % bit(16) == tile) checkpoint();
      for (size_t i = 0; i < some.size(); ++i) {
        const Coset coset = block.of(some[i]);
        const Word y = start ^ (coset.offset & (terms - tile));
        sums[i] += sign_of(parity(y & tops[i])) *
                   partial_sum(coset, (tops[i] & ~(terms - 1)) | y, tile, tops[i]);
      }
    }
    for (size_t i = 0; i < some.size(); ++i) out[some[i].index] = scale_ * squared(sums[i]);
  }
}

void SplitTransform::probabilities(std::span<const Word> labels, size_t threads,
                                   double* out) const {
  const size_t enough = kAmplitudesPerSlice << (top_qubits_ - pivots_.size());
  const size_t row_bits = lowest_bit(top_.row_size());
  // What is left after the folds must cost less than all slices would.
  const size_t per_fold = (labels.size() << row_bits) >> bottom_qubits_;
  const bool may_fold = top_.can_fold() && per_fold >= kAmplitudesPerFold / 2 &&
                        per_fold >> top_qubits_ < kAmplitudesPerSlice;
  const bool may_slice = !may_fold && labels.size() >> bottom_qubits_ >= enough / 2;
  const size_t free_bits = may_slice ? 0 : (may_fold ? row_bits : pivots_.size());
  const Buffer<Visit> visits = cosets_.sorted(labels.size(), free_bits, threads, [&](size_t i) {
    out[i] = 0;
    return labels[i] >> (top_qubits_ + bottom_qubits_) == 0 ? labels[i] : Cosets::kSkipped;
  });
  const Amplitudes top = may_slice ? top_.expanded() : Amplitudes{};
  std::vector<Slice> slices(std::max<size_t>(threads, 1));
  std::vector<Amplitudes> folds(slices.size());
  const auto together = [&](const Cosets::Block& block, std::span<const Visit> group,
                            size_t worker) {
    const Coset coset = block.of(group[0]);
    if (may_slice) {
      slices[worker].fill(*this, top, coset);
    } else {
      top_.fold(coset.conjugates, coset.offset, folds[worker]);
    }
    for (const Visit& visit : group) {
      const Word s = top_of(labels[visit.index]);
      out[visit.index] =
          may_slice ? slices[worker][s]
                    : scale_ * squared(top_.folded_dot(folds[worker], block.of(visit).offset, s));
      if (row_bits > kBlockBits) checkpoint();
    }
    checkpoint();
  };
  cosets_.run(visits, free_bits, threads,
              [&](const Cosets::Block& block, std::span<const Visit> some, size_t worker) {
                size_t done = 0;
                for (size_t first = 0, end = 0; (may_slice || may_fold) && first < some.size();
                     first = end) {
                  const Word key = some[first].place >> free_bits;
                  while (end < some.size() && some[end].place >> free_bits == key) ++end;
                  if (end - first < (may_slice ? enough : kAmplitudesPerFold)) continue;
                  sum_terms(block, some.subspan(done, first - done), labels, out);
                  together(block, some.subspan(first, end - first), worker);
                  done = end;
                }
                sum_terms(block, some.subspan(done), labels, out);
              });
}

double SplitTransform::collision(size_t threads) const {
  const size_t round = std::min<size_t>(kSlicesPerRound, bit(bottom_qubits_));
  std::vector<Visit> visits(round);
  std::vector<double> sums(round);
  const Amplitudes top = top_.expanded();
  std::vector<Slice> slices(std::max<size_t>(threads, 1));
  double total = 0;
  Word place = 0;
  for (size_t done = 0; done < bit(bottom_qubits_); done += round) {
    for (size_t i = 0; i < round; ++i) {
      visits[i] = {.place = place, .index = i};
      place = (place - cosets_.place_bits()) & cosets_.place_bits();  // the next subset
    }
    cosets_.run(visits, 0, threads,
                [&](const Cosets::Block& block, std::span<const Visit> some, size_t worker) {
                  for (const Visit& visit : some) {
                    if (top_qubits_ > kBlockBits) checkpoint();
                    sums[visit.index] = slices[worker].fill(*this, top, block.of(visit));
                  }
                });
    total += std::accumulate(sums.begin(), sums.end(), 0.0);
  }
  return total;
}

// Applies the Hadamards one by one, from the lowest. Each changes the law of its own bit alone,
// which is drawn anew from the two amplitudes that differ in it. One of their two parts is known
// from the step before, so all steps together read each term once.
//
// The steps of one shot wait for each other, so several shots take each step side by side.
void SplitTransform::measure_pivots(const Cosets::Block& block, std::span<const Visit> visits,
                                    const ShotStreams& streams, Word* words) const {
  struct Shot {
    Coset coset;
    Word top;
    Complex amplitude;
    std::array<double, 4> uniforms;
  };
  std::array<Shot, kTogether> shots;  // NOLINT(*-member-init)
  for (size_t i = 0; i < visits.size(); ++i) shots[i].top = words[visits[i].index];
  for (size_t i = 0; i < visits.size(); ++i) {
    Shot& shot = shots[i];
    shot.coset = block.of(visits[i]);
    shot.top = top_of(shot.top);
    shot.top ^= inner_cx_(shot.top);
    shot.amplitude = partial_sum(shot.coset, shot.top, 1, 0);
  }
  std::array<Complex, kTogether> others;
  for (size_t j = 0; j < pivots_.size(); ++j) {
    const size_t position = pivots_[j];
    if (j == 0 || position / 4 != pivots_[j - 1] / 4) {
      for (size_t i = 0; i < visits.size(); ++i) {
        shots[i].uniforms = streams.uniforms(visits[i].index, position / 4);
      }
    }
    for (size_t i = 0; i < visits.size(); ++i) {
      if (j > kBlockBits) checkpoint();
      const Word first = (shots[i].top ^ bit(j)) & ~low_bits(j);
      others[i] = partial_sum(shots[i].coset, first, bit(j), shots[i].top);
    }
    for (size_t i = 0; i < visits.size(); ++i) {
      auto& [coset, top, amplitude, uniforms] = shots[i];
      // The bit is drawn as it would be without the CZ gates from above, which then flip it. So
      // the shot is the same wherever the core is split.
      const Word flip = parity(top & neighbours_[j]);
      const Complex other = sign_of(flip) * others[i];
      const double zero = squared(amplitude + other);
      const auto drawn =
          static_cast<Word>(uniforms[position % 4] * (zero + squared(amplitude - other)) >= zero);
      const Word outcome = drawn ^ flip;
      amplitude = sign_of(outcome & (top >> j)) * (amplitude + sign_of(drawn) * other);
      top = (top & ~bit(j)) | outcome << j;
    }
  }
  const Word top_bits = low_bits(top_qubits_) << bottom_qubits_;
  for (size_t i = 0; i < visits.size(); ++i) {
    const size_t index = visits[i].index;
    words[index] = (words[index] & ~top_bits) | top_.order().backward(shots[i].top)
                                                    << bottom_qubits_;
  }
}

void SplitTransform::measure_top(std::span<Word> words, const ShotStreams& streams,
                                 size_t threads) const {
  const Buffer<Visit> visits = cosets_.sorted(words.size(), pivots_.size(), threads, [&](size_t i) {
    return words[i] ^= cosets_.shift(top_of(words[i]));
  });
  cosets_.run(visits, pivots_.size(), threads,
              [&](const Cosets::Block& block, std::span<const Visit> some, size_t /*worker*/) {
                for (size_t done = 0; done < some.size(); done += kTogether) {
                  measure_pivots(block, some.subspan(done, std::min(kTogether, some.size() - done)),
                                 streams, words.data());
                }
              });
}

}  // namespace crmcore
