#include "crmcore/cores/split_sampler.h"

#include <algorithm>

#include "crmcore/cores/cumulative.h"

namespace crmcore {
namespace {

constexpr size_t kTaskShots = 4096;
// Bits of a label use the uniform numbers below this position.
constexpr size_t kFirstFreePosition = 60;

}  // namespace

SplitSampler::SplitSampler(const Stages& stages, const Word* basis, size_t threads) {
  for (const Split& split : stages.splits) {
    transforms_.emplace_back(split, basis, stages.splits.back().qubits(), threads);
  }
  const ConstSplit table = transforms_[0].table();
  cumulative_[0].resize(bit(stages.splits[0].bottom.qubits()));
  running_sums(cumulative_[0], [table](size_t i) {
    return table.real[i] * table.real[i] + table.imag[i] * table.imag[i];
  });
  for (const size_t part : {1U, 2U}) {
    const auto factor = part == 1 ? stages.rest.low : stages.rest.high;
    cumulative_[part].resize(factor.size());
    running_sums(cumulative_[part],
                 [factor](size_t i) { return times(factor[i], std::conj(factor[i])).real(); });
  }
}

void SplitSampler::draw(std::span<Word> labels, Seed seed, Word circuit, Word first_shot,
                        size_t threads) const {
  parallel_for(ceil_div(labels.size(), kTaskShots), threads, [&](size_t task, size_t /*worker*/) {
    for (size_t i = task * kTaskShots; i < std::min(labels.size(), (task + 1) * kTaskShots); ++i) {
      ShotUniforms uniforms(seed, circuit, first_shot + i);
      Word word = 0;
      for (size_t part = cumulative_.size(); part-- > 0;) {
        word = word * cumulative_[part].size() +
               draw_index(cumulative_[part], uniforms.at(kFirstFreePosition + part));
      }
      labels[i] = word;
    }
  });
  for (const SplitTransform& transform : transforms_) {
    transform.measure_top(labels, seed, circuit, first_shot, threads);
  }
}

}  // namespace crmcore
