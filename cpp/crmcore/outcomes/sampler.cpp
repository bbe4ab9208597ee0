#include "crmcore/outcomes/sampler.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "crmcore/cores/cumulative.h"
#include "crmcore/gf2/elimination.h"
#include "crmcore/outcomes/shots.h"
#include "crmcore/support/parallel.h"
#include "crmcore/support/replicas.h"

namespace crmcore {
namespace {

// Shots that share one random stream. Fixed, so that threads do not change the result.
constexpr size_t kChunk = 4096;

// Calls hit(i) for each i below `count` with the given probability, by jumping between hits.
template <class Hit>
void for_random_subset(size_t count, double probability, RandomStream& random, Hit hit) {
  if (probability <= 0) return;
  const double rate = std::log1p(-std::min(probability, 1.0));
  for (size_t i = 0;; ++i) {
    const double gap = std::log1p(-random.uniform()) / rate;
    if (!(gap < static_cast<double>(count - i))) return;
    i += static_cast<size_t>(gap);
    hit(i);
  }
}

class CircuitSampler {
 public:
  CircuitSampler(const Law& law, const PauliNoise& noise, const Basis& basis, size_t shots)
      : qubits_(basis.qubits()),
        noise_(noise),
        flips_(basis.flips(noise.errors.x, noise.errors.z)) {
    // Reduce the equations masks·s = label + offsets, so that each has a bit of s to itself. The
    // right-hand sides are linear in the word (label, 1).
    const size_t count = law.masks.rows();
    BitMatrix sides(count, 64);
    for (size_t r = 0; r < count; ++r) {
      sides[r][0] = (r < law.core_qubits ? bit(r) : 0) | Word{law.offsets[r]} << 63;
    }
    BitMatrix both = law.masks.beside(sides);
    pivots_ = eliminate(both, qubits_, Form::kReduced);
    masks_ = both.block(0, count, 0, qubits_);
    sides_ = both.block(0, count, words_for(qubits_), 64);
    actual_ = parity_maps(masks_, shots);
    wanted_ = parity_maps(sides_, shots);
  }

  // label(i) gives the core's label in shot i.
  template <class Label>
  void sample(size_t count, Label label, RandomStream& random, Byte* out) const {
    const size_t bytes = bytes_for(qubits_);
    draw_uniform(count, random, out);
    Buffer<Word> labels(count);
    for (size_t i = 0; i < count; ++i) labels[i] = bit(63) | label(i);
    impose_law(labels, out);
    size_t begin = 0;
    for (const size_t end : noise_.group_ends) {
      const std::span<const double> group(&noise_.cumulative[begin], end - begin);
      for_random_subset(count, group.back(), random, [&](size_t i) {
        const Word* row = flips_[begin + draw_index(group, random.uniform())];
        const auto* flip = reinterpret_cast<const Byte*>(row);
        for (size_t b = 0; b < bytes; ++b) out[i * bytes + b] ^= flip[b];
      });
      begin = end;
    }
    for_random_subset(count, noise_.depolarizing, random,
                      [&](size_t i) { draw_uniform(1, random, out + i * bytes); });
  }

 private:
  void draw_uniform(size_t count, RandomStream& random, Byte* out) const {
    const size_t bytes = bytes_for(qubits_);
    size_t done = 0;
    for (; done + 8 <= count * bytes; done += 8) {
      const Word word = random.word();
      std::memcpy(out + done, &word, 8);
    }
    const Word last = random.word();
    std::memcpy(out + done, &last, count * bytes - done);
    const auto used = static_cast<Byte>(low_bits(qubits_ - 8 * (bytes - 1)));
    for (size_t i = 1; i <= count; ++i) out[i * bytes - 1] &= used;
  }

  void impose_law(std::span<const Word> labels, Byte* out) const {
    const size_t bytes = bytes_for(qubits_);
    const size_t count = labels.size();
    Buffer<Word> actual(count);
    Buffer<Word> wanted(count);
    for (size_t m = 0; m < actual_.size(); ++m) {
      actual_[m].apply(out, count, actual.data());
      wanted_[m].apply(reinterpret_cast<const Byte*>(labels.data()), count, wanted.data());
      xor_into(actual.data(), wanted.data(), count);
      // Neighbouring pivots inside one byte are corrected together.
      const size_t end = std::min(64 * m + 64, pivots_.size());
      for (size_t r = 64 * m, run = 0; r < end; r += run) {
        const size_t pivot = pivots_[r];
        run = 1;
        while (r + run < end && pivots_[r + run] == pivot + run && (pivot + run) % 8 != 0) ++run;
        const Word* wrong = actual.data();
        for (size_t i = 0; i < count; ++i) {
          out[i * bytes + pivot / 8] ^=
              static_cast<Byte>(((wrong[i] >> (r % 64)) & low_bits(run)) << (pivot % 8));
        }
      }
    }
  }

  size_t qubits_;
  const PauliNoise& noise_;
  BitMatrix flips_, masks_, sides_;
  std::vector<size_t> pivots_;
  std::vector<ParityMap> actual_, wanted_;
};

}  // namespace

void sample_circuits(const Frame& frame, const Core& core, const PauliNoise& noise,
                     const Word* bases, std::span<const Word> indices, size_t shots, Seed seed,
                     size_t threads, Byte* out) {
  const size_t n = frame.qubits();
  const ThreadSplit split(n, frame.core_qubits(), indices.size(), 8 * indices.size() * shots,
                          threads);
  std::vector<CoreTransform> transforms(split.across);
  Replicas<Complex> lows(core.low, split.across);
  parallel_for(indices.size(), split.across, [&](size_t c, size_t worker) {
    const Basis basis(bases + c * packed_basis_words(n), n);
    const Law law = frame.law(basis);
    std::span<double> cumulative;
    if (law.core_qubits > 0) {
      const Core own{.high = core.high, .low = lows.of(worker)};
      transforms[worker].run(own, law.core_basis.data(), split.within);
      cumulative = transforms[worker].probabilities();
      running_sums(cumulative, [cumulative](size_t i) { return cumulative[i]; });
    }
    const CircuitSampler sampler(law, noise, basis, shots);
    parallel_for(ceil_div(shots, kChunk), split.within, [&](size_t chunk, size_t /*worker*/) {
      RandomStream random(seed, Purpose::kShots, indices[c], chunk);
      const auto label = [&](size_t /*shot*/) {
        return cumulative.empty() ? 0 : draw_index(cumulative, random.uniform());
      };
      sampler.sample(std::min(kChunk, shots - chunk * kChunk), label, random,
                     out + (c * shots + chunk * kChunk) * bytes_for(n));
    });
  });
}

void sample_circuits(const Frame& frame, const Stages& stages, const PauliNoise& noise,
                     const Word* bases, std::span<const Word> indices, size_t shots, Seed seed,
                     size_t threads, Byte* out) {
  static_assert(kRoundLabels % kChunk == 0);
  const size_t n = frame.qubits();
  const Split& last = stages.splits.back();
  // Circuits run side by side only while each needs little memory.
  const bool is_small = last.bottom.qubits() <= 20 && shots <= kRoundLabels / 8;
  const size_t across = is_small && threads > 0 && indices.size() >= threads ? threads : 1;
  const size_t within = threads / across;
  parallel_for(indices.size(), across, [&](size_t c, size_t /*worker*/) {
    const Basis basis(bases + c * packed_basis_words(n), n);
    const Law law = frame.law(basis);
    const SplitSampler core(stages, law.core_basis.data(), within);
    const CircuitSampler sampler(law, noise, basis, shots);
    Buffer<Word> labels;
    for (size_t done = 0; done < shots; done += kRoundLabels) {
      labels.resize(std::min(kRoundLabels, shots - done));
      core.draw(labels, {.seed = seed, .circuit = indices[c], .first_shot = done}, within);
      parallel_for(ceil_div(labels.size(), kChunk), within, [&](size_t chunk, size_t /*worker*/) {
        const size_t first = chunk * kChunk;
        RandomStream random(seed, Purpose::kShots, indices[c], (done + first) / kChunk);
        sampler.sample(
            std::min(kChunk, labels.size() - first), [&](size_t i) { return labels[first + i]; },
            random, out + (c * shots + done + first) * bytes_for(n));
      });
    }
  });
}

}  // namespace crmcore
