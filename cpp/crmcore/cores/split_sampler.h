// Exact draws of the label of a core that is a product.
//
// The bottom of the first stage is drawn from its table. Each stage then measures its top, and the
// two together are the bottom of the next. The shots depend on the first bottom alone: the later
// cuts only trade memory for time.
#pragma once

#include <deque>

#include "crmcore/cores/split_transform.h"

namespace crmcore {

struct Stages {
  std::vector<Split> splits;
  Core rest;  // all of the core but the first bottom
};

class SplitSampler {
 public:
  // `basis` is packed, on all qubits of the stages.
  SplitSampler(const Stages& stages, const Word* basis, size_t threads);

  void draw(std::span<Word> labels, const ShotStreams& streams, size_t threads) const;

 private:
  std::deque<SplitTransform> transforms_;
  // Running sums for three parts of a word, from the lowest: the bottom, and the rest's factors.
  std::array<Buffer<double>, 3> cumulative_;
};

}  // namespace crmcore
