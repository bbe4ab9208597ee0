#pragma once

#include <span>
#include <vector>

#include "crmcore/support/buffer.h"

namespace crmcore {

// An array that every worker reads again and again. If it fits into L2, each worker gets a copy:
// two processors that share its cache lines were measured to run a tenth slower.
template <class T>
class Replicas {
 public:
  Replicas(std::span<const T> original, std::size_t workers)
      : original_(original), copies_(original.size_bytes() <= kL2Bytes ? workers : 0) {}

  // Each worker may ask for its own alone.
  std::span<const T> of(std::size_t worker) {
    if (worker == 0 || worker >= copies_.size()) return original_;
    if (copies_[worker].empty()) copies_[worker].assign(original_.begin(), original_.end());
    return copies_[worker];
  }

 private:
  static constexpr std::size_t kL2Bytes = std::size_t{1} << 20;
  std::span<const T> original_;
  std::vector<Buffer<T>> copies_;
};

}  // namespace crmcore
