// A relation on w qubits finishes one of them in w - 1 gates. Light relations are found by
// information-set decoding and kept in a pool. Of the many gates that shrink a lightest one, the
// search takes the gate that does most for the rest of the pool.
#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

#include "crmcore/compile/echelon.h"
#include "crmcore/compile/searches.h"

namespace crmcore::compile {
namespace {

constexpr size_t kPoolSize = 64;
constexpr size_t kSpareQubits = 48;  // outside an information set, in one round of decoding
constexpr size_t kLeaders = 4;       // lightest relations whose gates are tried
constexpr size_t kQubitsTried = 8;   // of each of them
constexpr double kGain = 4;  // Each letter less makes a relation worth this many times more.
// What a median coupler and one layer's delay cost, in units of the pool's worth.
constexpr double kCouplerCost = 1, kLayerCost = 0.03;

// Distinct relations, the lightest first after `trim`.
class Pool {
 public:
  explicit Pool(size_t qubits) : words_(words_for(2 * qubits)) {}

  [[nodiscard]] size_t size() const { return weights_.size(); }
  [[nodiscard]] size_t words() const { return words_; }
  [[nodiscard]] size_t weight(size_t i) const { return weights_[i]; }
  const Word* operator[](size_t i) const { return &strings_[i * words_]; }

  // Offers the product of two relations among the listed qubits.
  void offer(const Word* first, const Word* second, const Relations& relations) {
    size_t weight = 0;
    for (size_t w = 0; w < relations.words(); ++w) weight += ones(occupied(first[w] ^ second[w]));
    if (weight >= too_heavy_) return;
    strings_.resize(strings_.size() + words_);
    Word* string = &strings_[size() * words_];
    for (size_t w = 0; w < relations.words(); ++w) {
      const Word letters = first[w] ^ second[w];
      const Word places = occupied(letters);
      for_each_bit(&places, 1, [&](size_t at) {
        multiply_at(string, relations.qubits()[32 * w + at / 2], letter_at(&letters, at / 2));
      });
    }
    weights_.push_back(weight);
    if (size() >= 2 * kPoolSize) trim();
  }

  void trim() {
    std::vector<std::pair<Word, size_t>> keys;  // the weight above a hash, and the index
    keys.reserve(size());
    for (size_t i = 0; i < size(); ++i) {
      Word hash = 0;
      for (size_t w = 0; w < words_; ++w)
        hash = (hash ^ hash >> 32 ^ (*this)[i][w]) * 0x9E3779B97F4A7C15;
      if (weights_[i] > 0) keys.emplace_back(Word{weights_[i]} << 44 | hash >> 20, i);
    }
    std::sort(keys.begin(), keys.end());
    std::vector<Word> kept;
    kept.reserve(strings_.capacity());
    weights_.clear();
    for (size_t k = 0; k < keys.size() && size() < kPoolSize; ++k) {
      if (k > 0 && keys[k].first == keys[k - 1].first) continue;
      kept.insert(kept.end(), (*this)[keys[k].second], (*this)[keys[k].second] + words_);
      weights_.push_back(keys[k].first >> 44);
    }
    strings_ = std::move(kept);
    too_heavy_ = size() == kPoolSize ? weights_.back() : kUnlimited;
  }

  void conjugate(const ControlledPauli& gate) {
    for (size_t i = 0; i < size(); ++i) {
      gate.conjugate(&strings_[i * words_]);
      weights_[i] = weight_of((*this)[i], words_);
    }
  }

  // Takes a finished qubit out of the relations. Those that need it get the weight zero.
  void drop(size_t qubit, const Reduction& reduction) {
    for (size_t i = 0; i < size(); ++i) {
      Word* string = &strings_[i * words_];
      const Letter letter = letter_at(string, qubit);
      multiply_at(string, qubit, letter);
      if (!is_zero(reduction.vector(qubit, letter), reduction.words())) {
        std::fill_n(string, words_, Word{0});
      }
      weights_[i] = weight_of(string, words_);
    }
  }

 private:
  static constexpr size_t kUnlimited = std::numeric_limits<size_t>::max();

  size_t words_, too_heavy_ = kUnlimited;
  std::vector<Word> strings_;
  std::vector<size_t> weights_;
};

// Offers every relation that has at most two qubits outside a random information set.
void decode(const Reduction& reduction, std::vector<size_t>& open, Pool& pool,
            RandomStream& random) {
  const size_t count = std::min(open.size(), reduction.paulis() / 2 + kSpareQubits);
  Relations relations(reduction, count);
  const size_t words = relations.words();
  std::vector<Word> singles(words);  // The first is the identity.
  for (size_t i = 0; i < count; ++i) {
    std::swap(open[i], open[i + random.word() % (open.size() - i)]);
    const size_t found = relations.add(open[i]);
    const size_t earlier = singles.size();
    for (Word choice = 1; choice < bit(found); ++choice) {
      singles.resize(singles.size() + words);
      Word* single = &singles[singles.size() - words];
      for_each_bit(&choice, 1,
                   [&](size_t k) { xor_into(single, relations[relations.size() - 1 - k], words); });
      for (size_t at = 0; at < earlier; at += words) pool.offer(single, &singles[at], relations);
    }
  }
}

class GateChooser {
 public:
  GateChooser(const Reduction& reduction, const Couplers& couplers, const Pool& pool)
      : reduction_(reduction), couplers_(couplers), pool_(pool), worths_(pool.size()) {
    size_t least = pool.weight(0);
    for (size_t i = 0; i < pool.size(); ++i) least = std::min(least, pool.weight(i));
    double total = 0;
    for (size_t i = 0; i < pool.size(); ++i) {
      worths_[i] = 1;
      for (size_t w = least; w < std::min(pool.weight(i), least + 16); ++w) worths_[i] /= kGain;
      total += worths_[i];
    }
    for (double& worth : worths_) worth /= total;
    for (size_t i = 0, leaders = 0; i < pool.size() && leaders < kLeaders; ++i) {
      if (pool.weight(i) != least) continue;
      ++leaders;
      try_relation(pool[i]);
    }
  }

  [[nodiscard]] ControlledPauli best() const { return best_; }

 private:
  // Only the qubits that have been idle longest, which keeps the circuit shallow.
  void try_relation(const Word* string) {
    std::vector<std::pair<size_t, size_t>> support;
    for (size_t w = 0; w < pool_.words(); ++w) {
      const Word places = occupied(string[w]);
      for_each_bit(&places, 1, [&](size_t at) {
        support.emplace_back(reduction_.layer(32 * w + at / 2), 32 * w + at / 2);
      });
    }
    std::sort(support.begin(), support.end());
    support.resize(std::min(support.size(), kQubitsTried));
    for (size_t j = 1; j < support.size(); ++j) {
      for (size_t i = 0; i < j; ++i) try_pair(string, support[i].second, support[j].second);
    }
  }

  void try_pair(const Word* string, size_t a, size_t b) {
    std::array<double, 16> by_letters{};
    for (size_t i = 0; i < pool_.size(); ++i) {
      by_letters[4 * letter_at(pool_[i], a) + letter_at(pool_[i], b)] += worths_[i];
    }
    const double cost =
        kCouplerCost * couplers_.cost(a, b) + kLayerCost * static_cast<double>(reduction_.layer(b));
    const Letter at_a = letter_at(string, a);
    const Letter at_b = letter_at(string, b);
    for (size_t which = 0; which < 2; ++which) {
      try_gate({a, b, at_a, other_letter(at_b, which)}, by_letters, cost);
      try_gate({a, b, other_letter(at_a, which), at_b}, by_letters, cost);
    }
  }

  // A relation that anticommutes with one of the gate's letters loses the other, or gains it in
  // place of an I. No other relation changes its weight.
  void try_gate(const ControlledPauli& gate, const std::array<double, 16>& by_letters,
                double cost) {
    double shrunk = 0;
    double grown = 0;
    for (size_t which = 0; which < 2; ++which) {
      const size_t at_a = other_letter(gate.on_a, which);
      const size_t at_b = other_letter(gate.on_b, which);
      shrunk += by_letters[4 * at_a + gate.on_b] + by_letters[4 * size_t{gate.on_a} + at_b];
      grown += by_letters[4 * at_a] + by_letters[at_b];
    }
    const double merit = (kGain - 1) * (shrunk - grown / kGain) - cost;
    if (merit <= best_merit_) return;
    best_merit_ = merit;
    best_ = gate;
  }

  const Reduction& reduction_;
  const Couplers& couplers_;
  const Pool& pool_;
  std::vector<double> worths_;  // They sum to 1.
  ControlledPauli best_{};
  double best_merit_ = -std::numeric_limits<double>::infinity();
};

}  // namespace

void shrink_relations(Reduction& reduction, const Couplers& couplers, RandomStream& random) {
  std::vector<size_t> open(reduction.qubits());
  std::iota(open.begin(), open.end(), size_t{0});
  Pool pool(reduction.qubits());
  while (true) {
    std::erase_if(open, [&](size_t q) {
      if (reduction.is_finished(q)) pool.drop(q, reduction);
      return reduction.is_finished(q);
    });
    if (open.empty()) return;
    pool.trim();
    const size_t rank = std::min(open.size(), reduction.paulis());
    // In a large code, further rounds find relations that are hardly lighter.
    const size_t rounds = rank > 128 ? 1 : std::min<size_t>(1 + rank * rank / 150, 16);
    for (size_t round = 0; round < rounds; ++round) decode(reduction, open, pool, random);
    pool.trim();
    for (bool finished = false; !finished;) {
      const ControlledPauli gate = GateChooser(reduction, couplers, pool).best();
      reduction.apply(gate);
      pool.conjugate(gate);
      finished = reduction.is_finished(gate.a) || reduction.is_finished(gate.b);
    }
  }
}

}  // namespace crmcore::compile
