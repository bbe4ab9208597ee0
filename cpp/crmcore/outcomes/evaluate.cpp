#include "crmcore/outcomes/evaluate.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "crmcore/support/parallel.h"
#include "crmcore/support/replicas.h"

namespace crmcore {
namespace {

constexpr size_t kChunk = 1024;        // shots whose labels stay in L1
constexpr size_t kTask = 64 * kChunk;  // shots summed in one piece, whatever the thread count

class Labeller {
 public:
  Labeller(const Law& law, size_t uses) : law_(law), maps_(parity_maps(law.masks, uses)) {}

  // At most kChunk shots. A label is 2^k or more if the shot fails a check.
  void label(const Shots& shots, size_t first, size_t count, Word* labels) const {
    const Byte* bytes = shots.bytes + first * bytes_for(law_.masks.columns());
    if (maps_.empty()) {
      std::fill_n(labels, count, Word{0});
      return;
    }
    maps_[0].apply(bytes, count, labels, law_.offset_word(0));
    for (size_t m = 1; m < maps_.size(); ++m) {
      std::array<Word, kChunk> checks{};
      maps_[m].apply(bytes, count, checks.data());
      const Word expected = law_.offset_word(64 * m);
      for (size_t i = 0; i < count; ++i) labels[i] |= checks[i] == expected ? 0 : bit(63);
    }
  }

 private:
  const Law& law_;
  std::vector<ParityMap> maps_;
};

// Without a branch, which noisy shots would mispredict.
double entry_or_zero(std::span<const double> table, Word label) {
  const Word entry = std::bit_cast<Word>(table[label & (table.size() - 1)]);
  return std::bit_cast<double>(entry & -static_cast<Word>(label < table.size()));
}

// Sums collision - P shot by shot, so that a tiny deficit keeps its digits.
double sum_deficits(const Word* labels, const Shots& shots, size_t first, size_t count,
                    std::span<const double> table, double collision) {
  if (table.size() == 1 && shots.counts == nullptr) {
    return static_cast<double>(kernels().count_nonzero(labels, count));
  }
  double sum = 0;
  for (size_t i = 0; i < count; ++i) {
    sum += shots.weight(first + i) * (collision - entry_or_zero(table, labels[i]));
  }
  return sum;
}

Score score(const Law& law, CoreTransform& transform, const Shots& shots, size_t threads) {
  if (law.masks.rows() == 0) return {.collision = 1, .deficit = 0};
  static constexpr double kCertain = 1;
  std::span<const double> table{&kCertain, 1};
  double collision = 1;
  if (law.core_qubits > 0) {
    table = transform.probabilities();
    collision = transform.collision();
  }
  const Labeller labeller(law, shots.rows);
  std::vector<double> partial(ceil_div(shots.rows, kTask));
  parallel_for(partial.size(), threads, [&](size_t task, size_t /*worker*/) {
    Buffer<Word> labels(std::min(kChunk, shots.rows));
    const size_t end = std::min(shots.rows, (task + 1) * kTask);
    for (size_t first = task * kTask; first < end; first += kChunk) {
      const size_t count = std::min(kChunk, end - first);
      labeller.label(shots, first, count, labels.data());
      partial[task] += sum_deficits(labels.data(), shots, first, count, table, collision);
    }
  });
  const double total = shots.counts == nullptr
                           ? static_cast<double>(shots.rows)
                           : std::accumulate(shots.counts, shots.counts + shots.rows, 0.0,
                                             [](double sum, std::int64_t count) {
                                               return sum + static_cast<double>(count);
                                             });
  const auto exponent = static_cast<int>(law.masks.rows());
  const double deficit = std::accumulate(partial.begin(), partial.end(), 0.0) / total;
  return {.collision = std::ldexp(collision, exponent), .deficit = std::ldexp(deficit, exponent)};
}

}  // namespace

void look_up_shots(const Law& law, const double* table, const Shots& shots, double* values) {
  const Labeller labeller(law, shots.rows);
  const std::span<const double> entries(table, bit(law.core_qubits));
  std::array<Word, kChunk> labels{};
  for (size_t first = 0; first < shots.rows; first += kChunk) {
    checkpoint();
    const size_t count = std::min(kChunk, shots.rows - first);
    labeller.label(shots, first, count, labels.data());
    for (size_t i = 0; i < count; ++i) values[first + i] = entry_or_zero(entries, labels[i]);
  }
}

void look_up_shots(const Law& law, const SplitTransform& transform, const Shots& shots,
                   size_t threads, double* values) {
  const Labeller labeller(law, shots.rows);
  Buffer<Word> labels;
  for (size_t done = 0; done < shots.rows; done += kRoundLabels) {
    labels.resize(std::min(kRoundLabels, shots.rows - done));
    const size_t helpers = useful_threads(threads, 4.0 * static_cast<double>(labels.size()));
    parallel_for(ceil_div(labels.size(), kChunk), helpers, [&](size_t task, size_t /*worker*/) {
      const size_t first = task * kChunk;
      labeller.label(shots, done + first, std::min(kChunk, labels.size() - first), &labels[first]);
    });
    transform.probabilities(labels, threads, values + done);
  }
}

void score_circuits(const Frame& frame, const Core& core, const Word* bases, size_t count,
                    std::span<const Shots> circuits, size_t threads, Score* scores) {
  const size_t n = frame.qubits();
  size_t rows = 0;
  for (const Shots& shots : circuits) rows += shots.rows;
  const ThreadSplit split(n, frame.core_qubits(), count, rows, threads);
  std::vector<CoreTransform> transforms(split.across);
  Replicas<Complex> lows(core.low, split.across);
  parallel_for(count, split.across, [&](size_t c, size_t worker) {
    const Law law = frame.law(Basis(bases + c * packed_basis_words(n), n));
    const Core own{.high = core.high, .low = lows.of(worker)};
    if (law.core_qubits > 0) transforms[worker].run(own, law.core_basis.data(), split.within);
    for (size_t set = c; set < circuits.size(); set += count) {
      scores[set] = score(law, transforms[worker], circuits[set], split.within);
    }
  });
}

}  // namespace crmcore
