#include "crmcore/cores/split_transform.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "crmcore/support/parallel.h"
#include "crmcore/walsh/walsh.h"

namespace crmcore {
namespace {

// Terms of a coset that stay in L1 while all its visits use them.
constexpr size_t kTileTerms = 1024;
// A slice costs about as much as this many single amplitudes.
constexpr size_t kAmplitudesPerSlice = 8;
constexpr size_t kSlicesPerRound = bit(16);

// The packed basis of `count` qubits from `first` on, with the gates among themselves.
std::vector<Word> sub_basis(const Word* basis, size_t qubits, size_t first, size_t count) {
  std::vector<Word> rows(count + 1);
  for (size_t q = 0; q <= count; ++q) {
    rows[q] = (basis[q < count ? first + q : qubits] >> first) & low_bits(count);
  }
  return rows;
}

ConstSplit from(ConstSplit vector, size_t start) {
  return {.real = vector.real + start, .imag = vector.imag + start};
}

double sign_of(Word bits) { return 1 - 2 * static_cast<double>(parity(bits)); }

// The sum of G[y] (-1)^(y·signs) T[t ^ E y], over `count` values of y from `first` on. `terms`
// counts all y. The sign leaves out the bits of `first`.
Complex partial_sum(const Coset& coset, ConstSplit top, size_t terms, Word first, size_t count,
                    Word signs) {
  const Word start = (first ^ coset.offset) & (terms - count);
  const Amplitude sum = kernels().signed_dot(from(coset.conjugates, start), from(top, first),
                                             coset.offset & (count - 1), signs, count);
  return {sum.real, sum.imag};
}

double squared(Complex z) { return z.real() * z.real() + z.imag() * z.imag(); }

}  // namespace

double ShotUniforms::at(size_t position) {
  if (position / 4 != group_) {
    group_ = position / 4;
    RandomStream random(seed_, Purpose::kSplitLabels, circuit_, 16 * shot_ + group_);
    for (double& value : values_) value = random.uniform();
  }
  return values_[position % 4];
}

// The probabilities of all labels with one t, by top_of.
class SplitTransform::Slice {
 public:
  // Returns the sum of their squares.
  double fill(const SplitTransform& split, const Coset& coset) {
    const size_t size = bit(split.top_qubits_);
    const size_t terms = bit(split.pivots_.size());
    real_.resize(size);
    imag_.resize(size);
    const ConstSplit top{.real = split.top_real_.data(), .imag = split.top_imag_.data()};
    constexpr std::array<double, 2> kOne{1, 0};
    for (size_t start = 0; start < size; start += terms) {
      kernels().correlate(coset.conjugates, from(top, start), coset.offset, 0, kOne.data(), false,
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

  std::vector<Word> positions(a);
  std::iota(positions.begin(), positions.end(), 0);
  std::ranges::stable_partition(positions, [&](Word i) { return (pivots & bit(b + i)) != 0; });
  std::vector<Word> forward(a);
  std::vector<Word> backward(a);
  for (size_t i = 0; i < a; ++i) {
    forward[positions[i]] = bit(i);
    backward[i] = bit(positions[i]);
  }
  pivots_first_ = WordMap(forward);
  in_order_ = WordMap(backward);

  const size_t count = ones(pivots >> b);
  std::vector<Word> columns;
  std::vector<Word> targets;
  neighbours_.resize(count);
  for (size_t i = 0; i < count; ++i) {
    const size_t position = b + positions[i];
    const Word edges =
        index_mask(basis[basis_qubits - 1 - position], basis_qubits) & low_bits(position);
    pivots_.push_back(position);
    columns.push_back(edges & low_bits(b));
    targets.push_back(top_of(edges & ~pivots));
    const Word lower = top_of(edges & pivots);
    for_each_bit(&lower, 1, [&](size_t j) { neighbours_[j] |= bit(i); });
  }
  inner_cx_ = WordMap(targets);

  const auto worthwhile = [threads](size_t qubits) {
    return useful_threads(threads, 4.0 * static_cast<double>(bit(qubits)));
  };
  CoreTransform top;
  top.apply_gates(split.top, sub_basis(basis, basis_qubits, basis_qubits - a - b, a).data(), false,
                  worthwhile(a));
  std::tie(top_real_, top_imag_) = std::move(top).release_amplitudes();
  if ((pivots >> b) != low_bits(count)) {
    for (Buffer<double>* part : {&top_real_, &top_imag_}) {
      Buffer<double> moved(bit(a));
      for (size_t i = 0; i < moved.size(); ++i) moved[i] = (*part)[in_order_(i)];
      *part = std::move(moved);
      checkpoint();
    }
  }
  table_.apply_gates(split.bottom, sub_basis(basis, basis_qubits, basis_qubits - b, b).data(), true,
                     worthwhile(b));
  cosets_ = Cosets(table(), b, columns);
}

void SplitTransform::sum_terms(const Cosets::Block& block, std::span<const Visit> visits,
                               std::span<const Word> labels, double* out) const {
  constexpr size_t kTogether = 32;
  const size_t terms = bit(pivots_.size());
  const size_t tile = std::min(terms, kTileTerms);
  const ConstSplit top{.real = top_real_.data(), .imag = top_imag_.data()};
  for (size_t done = 0; done < visits.size(); done += kTogether) {
    const auto some = visits.subspan(done, std::min(kTogether, visits.size() - done));
    std::array<Word, kTogether> tops{};
    std::array<Complex, kTogether> sums{};
    for (size_t i = 0; i < some.size(); ++i) tops[i] = top_of(labels[some[i].index]);
    for (size_t start = 0; start < terms; start += tile) {
      if (start % bit(16) == tile) checkpoint();
      for (size_t i = 0; i < some.size(); ++i) {
        const Coset coset = block.of(some[i]);
        const Word y = start ^ (coset.offset & (terms - tile));
        sums[i] += sign_of(y & tops[i]) *
                   partial_sum(coset, top, terms, (tops[i] & ~(terms - 1)) | y, tile, tops[i]);
      }
    }
    for (size_t i = 0; i < some.size(); ++i) out[some[i].index] = scale_ * squared(sums[i]);
  }
}

void SplitTransform::probabilities(std::span<const Word> labels, size_t threads,
                                   double* out) const {
  Buffer<Visit> visits;
  visits.reserve(labels.size());
  for (size_t i = 0; i < labels.size(); ++i) {
    out[i] = 0;
    if (labels[i] >> (top_qubits_ + bottom_qubits_) != 0) continue;
    visits.push_back({.place = cosets_.place(labels[i]), .index = i});
  }
  const size_t enough = kAmplitudesPerSlice << (top_qubits_ - pivots_.size());
  const bool may_slice = visits.size() >> bottom_qubits_ >= enough / 2;
  cosets_.sort(visits, may_slice);
  std::vector<Slice> slices(std::max<size_t>(threads, 1));
  cosets_.run(visits, threads,
              [&](const Cosets::Block& block, std::span<const Visit> some, size_t worker) {
                size_t done = 0;
                for (size_t first = 0, end = 0; may_slice && first < some.size(); first = end) {
                  while (end < some.size() && some[end].place == some[first].place) ++end;
                  if (end - first < enough) continue;
                  sum_terms(block, some.subspan(done, first - done), labels, out);
                  slices[worker].fill(*this, block.of(some[first]));
                  for (const Visit& visit : some.subspan(first, end - first)) {
                    out[visit.index] = slices[worker][top_of(labels[visit.index])];
                  }
                  done = end;
                  checkpoint();
                }
                sum_terms(block, some.subspan(done), labels, out);
              });
}

double SplitTransform::collision(size_t threads) const {
  const size_t round = std::min<size_t>(kSlicesPerRound, bit(bottom_qubits_));
  std::vector<Visit> visits(round);
  std::vector<double> sums(round);
  std::vector<Slice> slices(std::max<size_t>(threads, 1));
  double total = 0;
  Word place = 0;
  for (size_t done = 0; done < bit(bottom_qubits_); done += round) {
    for (size_t i = 0; i < round; ++i) {
      visits[i] = {.place = place, .index = i};
      place = (place - cosets_.place_bits()) & cosets_.place_bits();  // the next subset
    }
    cosets_.run(visits, threads,
                [&](const Cosets::Block& block, std::span<const Visit> some, size_t worker) {
                  for (const Visit& visit : some) {
                    if (top_qubits_ > kBlockBits) checkpoint();
                    sums[visit.index] = slices[worker].fill(*this, block.of(visit));
                  }
                });
    total += std::accumulate(sums.begin(), sums.end(), 0.0);
  }
  return total;
}

// Applies the Hadamards one by one, from the lowest. Each changes the law of its own bit alone,
// which is drawn anew from the two amplitudes that differ in it. One of their two parts is known
// from the step before, so all steps together read each term once.
Word SplitTransform::measure_pivots(const Coset& coset, Word top, ShotUniforms uniforms) const {
  const size_t terms = bit(pivots_.size());
  const ConstSplit all{.real = top_real_.data(), .imag = top_imag_.data()};
  Complex current = partial_sum(coset, all, terms, top, 1, 0);
  for (size_t j = 0; j < pivots_.size(); ++j) {
    const Word first = (top ^ bit(j)) & ~low_bits(j);
    // The bit is drawn as it would be without the CZ gates from above, which then flip it. So the
    // shot is the same wherever the core is split.
    const Word flip = parity(top & neighbours_[j]);
    const Complex other = sign_of(flip) * partial_sum(coset, all, terms, first, bit(j), top);
    const double zero = squared(current + other);
    const Word drawn = uniforms.at(pivots_[j]) * (zero + squared(current - other)) >= zero ? 1 : 0;
    const Word outcome = drawn ^ flip;
    current = sign_of(outcome & (top >> j)) * (current + sign_of(drawn) * other);
    top = (top & ~bit(j)) | outcome << j;
  }
  return top;
}

void SplitTransform::measure_top(std::span<Word> words, Seed seed, Word circuit, Word first_shot,
                                 size_t threads) const {
  Buffer<Visit> visits(words.size());
  for (size_t i = 0; i < words.size(); ++i) {
    words[i] ^= cosets_.shift(top_of(words[i]));
    visits[i] = {.place = cosets_.place(words[i]), .index = i};
  }
  cosets_.sort(visits, false);
  const Word top_bits = low_bits(top_qubits_) << bottom_qubits_;
  cosets_.run(visits, threads,
              [&](const Cosets::Block& block, std::span<const Visit> some, size_t /*worker*/) {
                for (const Visit& visit : some) {
                  if (top_qubits_ > kBlockBits) checkpoint();
                  Word& word = words[visit.index];
                  const Word source = top_of(word);
                  const Word top = measure_pivots(block.of(visit), source ^ inner_cx_(source),
                                                  {seed, circuit, first_shot + visit.index});
                  word = (word & ~top_bits) | in_order_(top) << bottom_qubits_;
                }
              });
}

}  // namespace crmcore
