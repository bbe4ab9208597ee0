#include "crmcore/cores/split_sampler.h"

#include <algorithm>

#include "crmcore/cores/cumulative.h"

namespace crmcore {
namespace {

constexpr size_t kTaskShots = 4096;
// The bits of a label use the groups of uniform numbers below this one.
constexpr size_t kFreeGroup = 15;
constexpr size_t kTogether = 16;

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

void SplitSampler::draw(std::span<Word> labels, const ShotStreams& streams, size_t threads) const {
  parallel_for(ceil_div(labels.size(), kTaskShots), threads, [&](size_t task, size_t /*worker*/) {
    const size_t end = std::min(labels.size(), (task + 1) * kTaskShots);
    for (size_t first = task * kTaskShots; first < end; first += kTogether) {
      std::array<std::array<double, kTogether>, 3> uniforms{};
      for (size_t i = 0; i < kTogether; ++i) {
        const auto drawn = streams.uniforms(first + i, kFreeGroup);
        for (size_t part = 0; part < uniforms.size(); ++part) uniforms[part][i] = drawn[part];
      }
      std::array<Word, kTogether> words{};
      for (size_t part = cumulative_.size(); part-- > 0;) {
        const auto indices = draw_indices(cumulative_[part], uniforms[part]);
        for (size_t i = 0; i < kTogether; ++i) {
          words[i] = words[i] * cumulative_[part].size() + indices[i];
        }
      }
      std::copy_n(words.begin(), std::min(kTogether, end - first), &labels[first]);
    }
  });
  for (const SplitTransform& transform : transforms_)
    transform.measure_top(labels, streams, threads);
}

}  // namespace crmcore
