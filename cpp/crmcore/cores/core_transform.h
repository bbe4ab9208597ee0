#pragma once

#include <span>
#include <utility>
#include <vector>

#include "crmcore/clifford/basis.h"
#include "crmcore/clifford/dense_action.h"

namespace crmcore {

// The most qubits in one table, and in a core that splits into two halves.
constexpr size_t kMaxCoreQubits = 32, kMaxSplitQubits = 56;

// The big-endian vector high ⊗ low. Unless `high` has one entry, `low` has at least 64.
struct Core {
  std::span<const Complex> high, low;

  [[nodiscard]] size_t qubits() const { return lowest_bit(high.size() * low.size()); }
};

// The packed basis of `count` qubits from `first` on, with the gates among themselves.
std::vector<Word> sub_basis(const Word* basis, size_t qubits, size_t first, size_t count);

// Finds all outcome probabilities of a core in O(k 2^k): a pass that permutes and applies phases,
// a Walsh-Hadamard transform, and squares. Keeps its 16 bytes per amplitude between runs.
class CoreTransform {
 public:
  // `basis` is packed, on core.qubits() qubits.
  void run(const Core& core, const Word* basis, size_t threads);

  // By big-endian outcome. The caller may overwrite them.
  std::span<double> probabilities() { return {real_.data(), size_}; }
  Buffer<double> release() && {
    real_.resize(size_);
    return std::move(real_);
  }
  // The sum of their squares.
  [[nodiscard]] double collision() const { return collision_; }

  // Stops before the squares, and leaves the Hadamards unnormalised, or out.
  void apply_gates(const Core& core, const Word* basis, bool with_hadamards, size_t threads);
  [[nodiscard]] ConstSplit amplitudes() const {
    return {.real = real_.data(), .imag = imag_.data()};
  }
  std::pair<Buffer<double>, Buffer<double>> release_amplitudes() && {
    return {std::move(real_), std::move(imag_)};
  }

 private:
  // Does all that stays inside the blocks of the transform. Returns the bits with a Hadamard.
  Word fill_blocks(const Core& core, const Word* basis, bool with_hadamards, size_t threads);

  Buffer<double> real_, imag_;
  size_t size_ = 0;
  double collision_ = 0;
};

}  // namespace crmcore
