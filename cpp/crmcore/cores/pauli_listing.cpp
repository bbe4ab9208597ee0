#include "crmcore/cores/pauli_listing.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "crmcore/clifford/basis.h"
#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {
namespace {

constexpr size_t kMaxChecked = 32;
constexpr size_t kTermsPerTask = 2048;
constexpr size_t kTasksPerRound = 4096;

// The x and z bits of each qubit.
using Pauli = std::array<Word, 2>;

Word letter(const Pauli& pauli, size_t q) { return (pauli[0] >> q & 1) | (pauli[1] >> q & 1) << 1; }

// Makes row `rank` the only one with that bit, if it or a later row has it.
bool isolate(std::vector<Pauli>& rows, size_t rank, size_t part, size_t q) {
  const auto has = [&](const Pauli& row) { return (row[part] & bit(q)) != 0; };
  const auto found =
      std::find_if(rows.begin() + std::ssize(std::span(rows).first(rank)), rows.end(), has);
  if (found == rows.end()) return false;
  std::swap(*found, rows[rank]);
  for (size_t r = 0; r < rows.size(); ++r) {
    if (r == rank || !has(rows[r])) continue;
    rows[r] = {rows[r][0] ^ rows[rank][0], rows[r][1] ^ rows[rank][1]};
  }
  return true;
}

size_t allowed_letters(const LetterWeights& weights) {
  return 4 - static_cast<size_t>(std::ranges::count(weights, 0.0));
}

}  // namespace

// Finds which of its terms have a product with a given one that has no letter of weight zero.
class PauliListing::Sieve {
 public:
  Sieve(std::vector<Term> terms, std::span<const LetterWeights> checked)
      : terms_(std::move(terms)),
        pairs_(std::max<size_t>(ceil_div(checked.size(), 2), 1)),
        passing_(pairs_ * 16 * kSieveWords),
        weights_(ceil_div(checked.size(), 4)) {
    const auto weight = [&](size_t first, size_t count, Word letters) {
      double product = 1;
      for (size_t q = first; q < std::min(first + count, checked.size()); ++q, letters >>= 2) {
        product *= checked[q][letters & 3];
      }
      return product;
    };
    for (size_t pair = 0; pair < pairs_; ++pair) {
      std::array<std::array<Word, kSieveWords>, 16> with_letters{};
      for (size_t i = 0; i < terms_.size(); ++i) {
        xor_bit(with_letters[(terms_[i].letters >> (4 * pair)) & 15].data(), i);
      }
      for (size_t both = 0; both < 16; ++both) {
        if (weight(2 * pair, 2, both) == 0) continue;
        for (size_t given = 0; given < 16; ++given) {
          xor_into(&passing_[(16 * pair + given) * kSieveWords], with_letters[given ^ both].data(),
                   kSieveWords);
        }
      }
    }
    for (size_t byte = 0; byte < weights_.size(); ++byte) {
      for (size_t four = 0; four < 256; ++four) weights_[byte][four] = weight(4 * byte, 4, four);
    }
  }

  // The total weight of the products of all terms with a Pauli that has these letters.
  [[nodiscard]] double weigh(Word letters) const {
    std::array<const Word*, kMaxChecked / 2> rows{};
    for (size_t pair = 0; pair < pairs_; ++pair) {
      rows[pair] = &passing_[(16 * pair + ((letters >> (4 * pair)) & 15)) * kSieveWords];
    }
    std::array<Word, kSieveWords> passed;  // NOLINT(*-member-init)
    const Word occupied = kernels().intersect_rows(rows.data(), pairs_, passed.data());
    double sum = 0;
    for_each_bit(&occupied, 1, [&](size_t w) {
      for_each_bit(&passed[w], 1, [&](size_t i) {
        const Term& term = terms_[64 * w + i];
        double product = term.weight;
        Word rest = term.letters ^ letters;
        for (const auto& table : weights_) {
          product *= table[rest & 0xFF];
          rest >>= 8;
        }
        sum += product;
      });
    });
    return sum;
  }

 private:
  std::vector<Term> terms_;
  size_t pairs_;
  std::vector<Word> passing_;  // for each pair of qubits and its 16 given letters, a bit per term
  std::vector<std::array<double, 256>> weights_;  // of each four qubits
};

PauliListing::PauliListing(const Word* basis, std::span<const LetterWeights> weights)
    : qubits_(weights.size()) {
  const Paulis generators = Basis(basis, qubits_).measured(BitMatrix::identity(qubits_));
  std::vector<Pauli> rows(qubits_);
  for (size_t r = 0; r < qubits_; ++r) rows[r] = {generators.x[r][0], generators.z[r][0]};

  // Rows 2 i and 2 i + 1 become X and Z on free qubit i, where no other row acts.
  std::vector<size_t> order(qubits_);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t q) { return allowed_letters(weights[q]); });
  std::vector<size_t> free;
  std::vector<size_t> checked;
  for (const size_t q : order) {
    std::vector<Pauli> trial = rows;
    if (isolate(trial, 2 * free.size(), 0, q) && isolate(trial, 2 * free.size() + 1, 1, q)) {
      rows = std::move(trial);
      free.push_back(q);
    } else {
      checked.push_back(q);
      checked_.push_back(weights[q]);
    }
  }
  if (checked.size() > kMaxChecked) return;

  const auto letters = [&](size_t r) {
    Word word = 0;
    for (size_t i = 0; i < checked.size(); ++i) word |= letter(rows[r], checked[i]) << (2 * i);
    return word;
  };
  for (size_t r = 2 * free.size(); r < qubits_; ++r) {
    levels_.push_back({{.weight = 1, .letters = 0}, {.weight = 1, .letters = letters(r)}});
  }
  for (size_t i = 0; i < free.size(); ++i) {
    const Word x = letters(2 * i);
    const Word z = letters(2 * i + 1);
    const std::array<Word, 4> options{0, x, z, x ^ z};
    auto& level = levels_.emplace_back();
    for (size_t code = 0; code < 4; ++code) {
      const double weight = weights[free[i]][code];
      if (code == 0 || weight != 0) level.push_back({.weight = weight, .letters = options[code]});
    }
  }
}

double PauliListing::candidates() const {
  double count = checked_.size() > kMaxChecked ? std::numeric_limits<double>::infinity() : 1;
  for (const auto& level : levels_) count *= static_cast<double>(level.size());
  return count;
}

double PauliListing::survivors() const {
  // A level of two terms can stand for a qubit whose letters all pass.
  std::vector<size_t> allowed(checked_.size());
  std::ranges::transform(checked_, allowed.begin(), allowed_letters);
  allowed.resize(std::min(allowed.size(), qubits_ - checked_.size()));
  double count = candidates();
  for (const size_t letters : allowed) count *= static_cast<double>(letters) / 4;
  return count;
}

std::vector<PauliListing::Term> PauliListing::expand(std::span<const std::vector<Term>>& levels,
                                                     size_t most) {
  std::vector<Term> terms{{.weight = 1, .letters = 0}};
  for (; !levels.empty() && terms.size() * levels.back().size() <= most;
       levels = levels.first(levels.size() - 1)) {
    std::vector<Term> more;
    for (const Term& a : levels.back()) {
      for (const Term& b : terms) {
        more.push_back({.weight = a.weight * b.weight, .letters = a.letters ^ b.letters});
      }
    }
    terms = std::move(more);
  }
  return terms;
}

double PauliListing::collision(size_t threads) const {
  require(candidates() < 0x1p63, "there are too many Paulis to list");
  std::span<const std::vector<Term>> levels = levels_;
  const Sieve sieve(expand(levels, 64 * kSieveWords), checked_);
  const std::vector<Term> middle = expand(levels, kTermsPerTask);
  size_t tasks = 1;
  for (const auto& level : levels) tasks *= level.size();
  double total = 0;
  for (size_t done = 0; done < tasks; done += kTasksPerRound) {
    std::vector<double> sums(std::min(kTasksPerRound, tasks - done));
    parallel_for(sums.size(), threads, [&](size_t task, size_t /*worker*/) {
      Term outer{.weight = 1, .letters = 0};
      size_t digits = done + task;
      for (const auto& level : levels) {
        const Term& term = level[digits % level.size()];
        outer = {.weight = outer.weight * term.weight, .letters = outer.letters ^ term.letters};
        digits /= level.size();
      }
      double sum = 0;
      for (const Term& term : middle)
        sum += term.weight * sieve.weigh(outer.letters ^ term.letters);
      sums[task] = outer.weight * sum;
    });
    total += std::accumulate(sums.begin(), sums.end(), 0.0);
  }
  return std::ldexp(total, -static_cast<int>(qubits_));
}

}  // namespace crmcore
