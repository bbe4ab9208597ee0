#include "crmcore/outcomes/sampler.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "crmcore/gf2/elimination.h"
#include "crmcore/outcomes/shots.h"
#include "crmcore/support/parallel.h"
#include "crmcore/support/replicas.h"

namespace crmcore {
namespace {

// Shots that share one random stream. Fixed, so that threads do not change the result.
constexpr size_t kChunk = 4096;

// The first index whose running sum exceeds u times the total, without branches on the data.
size_t draw_index(std::span<const double> cumulative, double u) {
  const double threshold = u * cumulative.back();
  size_t base = 0;
  for (size_t size = cumulative.size(); size > 1;) {
    const size_t half = size / 2;
    base += half * static_cast<size_t>(cumulative[base + half - 1] <= threshold);
    size -= half;
  }
  return base;
}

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
  CircuitSampler(const Law& law, std::span<const double> cumulative, const PauliNoise& noise,
                 const Basis& basis, size_t shots)
      : qubits_(basis.qubits()),
        cumulative_(cumulative),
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

  void sample(size_t count, RandomStream& random, Byte* out) const {
    const size_t bytes = bytes_for(qubits_);
    draw_uniform(count, random, out);
    impose_law(count, random, out);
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

  void impose_law(size_t count, RandomStream& random, Byte* out) const {
    const size_t bytes = bytes_for(qubits_);
    Buffer<Word> labels(count);
    Buffer<Word> actual(count);
    Buffer<Word> wanted(count);
    for (Word& label : labels) {
      label = bit(63) | (cumulative_.empty() ? 0 : draw_index(cumulative_, random.uniform()));
    }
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
  std::span<const double> cumulative_;  // of the core's labels; empty without a core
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
      double sum = 0;
      for (size_t a = 0; a < cumulative.size(); ++a) {
        if ((a & low_bits(20)) == low_bits(20)) checkpoint();
        cumulative[a] = sum += cumulative[a];
      }
    }
    const CircuitSampler sampler(law, cumulative, noise, basis, shots);
    parallel_for(ceil_div(shots, kChunk), split.within, [&](size_t chunk, size_t /*worker*/) {
      RandomStream random(seed, Purpose::kShots, indices[c], chunk);
      sampler.sample(std::min(kChunk, shots - chunk * kChunk), random,
                     out + (c * shots + chunk * kChunk) * bytes_for(n));
    });
  });
}

}  // namespace crmcore
