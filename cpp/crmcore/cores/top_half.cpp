#include "crmcore/cores/top_half.h"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

constexpr Complex kOne = 1;
// Each thread holds a fold, of 16 MB at this size.
constexpr size_t kMaxFoldedQubits = 20;

// `factor` takes the qubits from `first` on, of a basis on `qubits`.
Amplitudes after_own_gates(std::span<const Complex> factor, const Word* basis, size_t qubits,
                           size_t first, size_t threads) {
  const Core core{.high = {&kOne, 1}, .low = factor};
  CoreTransform transform;
  transform.apply_gates(core, sub_basis(basis, qubits, first, core.qubits()).data(), false,
                        useful_threads(threads, 4.0 * static_cast<double>(factor.size())));
  Amplitudes result;
  std::tie(result.real, result.imag) = std::move(transform).release_amplitudes();
  return result;
}

}  // namespace

PivotsFirst::PivotsFirst(Word pivots, size_t bits) {
  std::vector<Word> positions(bits);
  std::iota(positions.begin(), positions.end(), 0);
  std::stable_partition(positions.begin(), positions.end(),
                        [pivots](Word i) { return (pivots & bit(i)) != 0; });
  std::vector<Word> there(bits);
  std::vector<Word> back(bits);
  for (size_t i = 0; i < bits; ++i) {
    there[positions[i]] = bit(i);
    back[i] = bit(positions[i]);
  }
  forward = WordMap(there);
  backward = WordMap(back);
}

TopHalf::TopHalf(const Core& core, const Word* basis, size_t threads)
    : qubits_(core.qubits()), low_qubits_(lowest_bit(core.low.size())) {
  const Word pivots = index_mask(basis[qubits_], qubits_);
  const Word low_pivots = pivots & low_bits(low_qubits_);
  row_size_ = bit(ones(low_pivots));
  order_ = PivotsFirst(pivots, qubits_);
  const PivotsFirst low_order(low_pivots, low_qubits_);

  high_ = after_own_gates(core.high, basis, qubits_, 0, threads);
  low_ = after_own_gates(core.low, basis, qubits_, qubits_ - low_qubits_, threads);
  if (low_pivots != row_size_ - 1) {
    for (Buffer<double>* part : {&low_.real, &low_.imag}) {
      Buffer<double> moved(core.low.size());
      for (size_t i = 0; i < moved.size(); ++i) moved[i] = (*part)[low_order.backward(i)];
      *part = std::move(moved);
      checkpoint();
    }
  }

  // A pivot of high has CZ gates with the pivots of low, and CX gates onto its other qubits.
  std::vector<Word> places(qubits_);
  for (size_t i = ones(low_pivots); i < qubits_; ++i) {
    const size_t position = lowest_bit(order_.backward(bit(i)));
    const Word edges =
        (pivots & bit(position)) != 0 ? index_mask(basis[qubits_ - 1 - position], qubits_) : 0;
    places[i] = position < low_qubits_ ? low_order.forward(bit(position))
                                       : bit(position) | low_order.forward(edges);
  }
  places_ = WordMap(places);

  can_fold_ = pivots == low_bits(qubits_) && qubits_ > low_qubits_ && qubits_ <= kMaxFoldedQubits;
  std::vector<Word> row_signs(can_fold_ ? low_qubits_ : 0);
  for (size_t i = low_qubits_; can_fold_ && i < qubits_; ++i) {
    const Word columns = places[i] & (row_size_ - 1);
    for_each_bit(&columns, 1, [&](size_t j) { row_signs[j] |= bit(i); });
  }
  row_signs_ = WordMap(row_signs);
}

void TopHalf::fold(ConstSplit u, Word x, Amplitudes& folded) const {
  const size_t size = bit(qubits_);
  folded.real.resize(size);
  folded.imag.resize(size);
  for (size_t first = 0; first < size; first += row_size_) {
    const Row row = row_of(first);
    const Word source = (first ^ x) & (size - row_size_);
    kernels().signed_copy(from(u, source), {.real = row.factor.real(), .imag = -row.factor.imag()},
                          row.signs, row_size_,
                          {.real = &folded.real[first], .imag = &folded.imag[first]});
  }
  kernels().walsh(folded.real.data(), size, size - row_size_);
  kernels().walsh(folded.imag.data(), size, size - row_size_);
}

// The fold took each row's signs at column i ^ x, and not at i. That only changes which row it is.
Complex TopHalf::folded_dot(const Amplitudes& folded, Word x, Word signs) const {
  const Word start = (signs ^ row_signs_(x)) & (bit(qubits_) - row_size_);
  const Amplitude sum =
      kernels().signed_dot(folded.from(start), low_.from(0), x & (row_size_ - 1), signs, row_size_);
  return {sum.real, sum.imag};
}

Amplitudes TopHalf::expanded() const {
  Amplitudes all{.real = Buffer<double>(bit(qubits_)), .imag = Buffer<double>(bit(qubits_))};
  for (size_t first = 0; first < bit(qubits_); first += row_size_) {
    if (first % bit(20) == 0) checkpoint();
    const Row row = row_of(first);
    const ConstSplit low = low_.from(row.start);
    for (size_t i = 0; i < row_size_; ++i) {
      const Complex entry =
          sign_of(parity(i & row.signs)) * times(row.factor, {low.real[i], low.imag[i]});
      all.real[first + i] = entry.real();
      all.imag[first + i] = entry.imag();
    }
  }
  return all;
}

}  // namespace crmcore
