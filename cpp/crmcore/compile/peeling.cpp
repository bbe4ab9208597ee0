// A connected region of more than r / 2 qubits holds a relation among r Paulis, and so does a whole
// piece. Gates along a tree sweep that relation into the region's first qubit, which then leaves
// the graph. Each sweep removes a qubit, so the search always ends.
#include <algorithm>
#include <limits>
#include <tuple>

#include "crmcore/compile/echelon.h"
#include "crmcore/compile/searches.h"
#include "crmcore/support/parallel.h"

namespace crmcore::compile {
namespace {

constexpr size_t kNone = std::numeric_limits<size_t>::max();
constexpr size_t kRelationsPerRegion = 4;  // independent ones; all their products are tried
constexpr size_t kRoots = 4;               // that are tried for one sweep
// What a root's neighbour and one layer's delay cost, in gates.
constexpr double kDegreeCost = 1.5, kLayerCost = 0.1;

// A relation on a tree. Each qubit comes after its parent, and the root is first.
struct Sweep {
  struct Node {
    size_t qubit, parent;  // The parent is an index of this list.
    Letter letter;
    double cost;     // of the coupler to the parent
    bool is_needed;  // It has a letter, or a descendant has.
  };
  std::vector<Node> nodes;
  double cost = std::numeric_limits<double>::infinity();
};

class Peeler {
 public:
  Peeler(Reduction& reduction, const Couplers& couplers, std::vector<size_t> pieces,
         RandomStream& random)
      : reduction_(reduction),
        couplers_(couplers),
        random_(random),
        pieces_(std::move(pieces)),
        capacity_(std::min(reduction.qubits(), reduction.paulis() / 2 + kRelationsPerRegion)),
        relations_(reduction, capacity_),
        places_(reduction.qubits(), kNone) {}

  void remove_a_qubit() {
    checkpoint();
    std::vector<size_t> roots = removable_qubits();
    for (const size_t root : roots) {
      if (!reduction_.is_finished(root)) continue;
      pieces_[root] = kNone;
      return;
    }
    std::vector<std::pair<double, size_t>> ranked;
    ranked.reserve(roots.size());
    for (const size_t root : roots) ranked.emplace_back(handicap(root) + random_.uniform(), root);
    std::sort(ranked.begin(), ranked.end());
    best_ = {};
    const size_t regions = reduction_.paulis() > 128 ? 2 : 4 * kRoots;
    for (size_t i = 0; i < regions; ++i)
      try_region(ranked[i % std::min(ranked.size(), kRoots)].second);
    run(best_.nodes);
    pieces_[best_.nodes[0].qubit] = kNone;
  }

 private:
  template <class Visit>
  void for_each_link(size_t q, Visit visit) const {
    for (const Couplers::Link& link : couplers_.links(q)) {
      if (pieces_[link.qubit] == pieces_[q]) visit(link);
    }
  }

  // Good roots lie at the rim of the graph, and have been idle for long.
  [[nodiscard]] double handicap(size_t root) const {
    double sum = kLayerCost * static_cast<double>(reduction_.layer(root));
    for_each_link(
        root, [&](const Couplers::Link& link) { sum += kDegreeCost / std::max(1.0, link.cost); });
    return sum;
  }

  // The qubits whose loss leaves their piece connected, by Hopcroft and Tarjan's depth-first
  // search.
  [[nodiscard]] std::vector<size_t> removable_qubits() const {
    const size_t n = pieces_.size();
    std::vector<size_t> depths(n, kNone), lows(n), next_links(n), parts(n), path, found;
    for (size_t start = 0; start < n; ++start) {
      if (pieces_[start] == kNone || depths[start] != kNone) continue;
      depths[start] = 0;
      path.push_back(start);
      while (!path.empty()) {
        const size_t q = path.back();
        if (next_links[q] == couplers_.links(q).size()) {
          path.pop_back();
          if (parts[q] <= 1) found.push_back(q);
          if (path.empty()) break;
          lows[path.back()] = std::min(lows[path.back()], lows[q]);
          if (lows[q] + 1 >= depths[q]) ++parts[path.back()];
          continue;
        }
        const size_t other = couplers_.links(q)[next_links[q]++].qubit;
        if (pieces_[other] != pieces_[q]) continue;
        if (depths[other] == kNone) {
          depths[other] = lows[other] = path.size();
          parts[other] = 1;
          path.push_back(other);
        } else {
          lows[q] = std::min(lows[q], depths[other]);
        }
      }
    }
    return found;
  }

  // Grows a random region along good couplers, and tries all its relations.
  void try_region(size_t root) {
    relations_.clear();
    frontier_.assign(1, {0, root, 0, 0});
    while (!frontier_.empty() && relations_.size() < kRelationsPerRegion &&
           relations_.qubits().size() < capacity_) {
      const size_t q = pop().qubit;
      if (places_[q] != kNone) continue;
      places_[q] = relations_.qubits().size();
      relations_.add(q);
      for_each_link(q, [&](const Couplers::Link& link) {
        if (places_[link.qubit] == kNone)
          push({link.cost * (0.2 + random_.uniform()), link.qubit, 0, 0});
      });
    }
    std::vector<Word> string(relations_.words());
    const double extra = handicap(root);
    for (Word gray = 1; gray < bit(relations_.size()); ++gray) {
      xor_into(string.data(), relations_[lowest_bit(gray)], string.size());
      try_relation(string, extra);
    }
    for (const size_t q : relations_.qubits()) places_[q] = kNone;
  }

  // Spans the region by Prim's algorithm, qubits with a letter first, and prunes the tree. A qubit
  // without a letter costs a second gate.
  void try_relation(const std::vector<Word>& string, double cost) {
    size_t missing = weight_of(string.data(), string.size());
    if (cost + static_cast<double>(missing - 1) >= best_.cost) return;
    auto& nodes = trial_.nodes;
    nodes.clear();
    reached_.assign(relations_.qubits().size(), false);
    frontier_.assign(1, {0, relations_.qubits()[0], 0, 0});
    while (missing > 0) {
      const Candidate next = pop();
      if (reached_[places_[next.qubit]]) continue;
      reached_[places_[next.qubit]] = true;
      const Letter letter = letter_at(string.data(), places_[next.qubit]);
      if (letter != kI) --missing;
      for_each_link(next.qubit, [&](const Couplers::Link& link) {
        const size_t place = places_[link.qubit];
        if (place == kNone || reached_[place]) return;
        const double detour = letter_at(string.data(), place) == kI ? 2 : 0;
        push({link.cost + detour, link.qubit, nodes.size(), link.cost});
      });
      nodes.push_back({next.qubit, next.parent, letter, next.cost, letter != kI});
    }
    for (size_t i = nodes.size(); i-- > 1;) {
      if (!nodes[i].is_needed) continue;
      Sweep::Node& parent = nodes[nodes[i].parent];
      cost += (parent.is_needed ? 1 : 2) * nodes[i].cost;
      parent.is_needed = true;
    }
    trial_.cost = cost;
    if (cost < best_.cost) std::swap(best_, trial_);
  }

  void run(std::vector<Sweep::Node>& nodes) {
    for (size_t i = nodes.size(); i-- > 1;) {
      Sweep::Node& child = nodes[i];
      if (!child.is_needed) continue;
      Sweep::Node& parent = nodes[child.parent];
      const auto apply = [&](Letter on_child, Letter on_parent) {
        const ControlledPauli gate{child.qubit, parent.qubit, on_child, on_parent};
        gate.conjugate(child.letter, parent.letter);
        reduction_.apply(gate);
      };
      const Word lot = random_.word();
      if (parent.letter == kI) apply(other_letter(child.letter, lot & 1), kZ);
      apply(child.letter, other_letter(parent.letter, lot >> 1 & 1));
    }
  }

  struct Candidate {
    double key;
    size_t qubit, parent;
    double cost;

    bool operator<(const Candidate& other) const {
      return std::tie(other.key, other.parent, other.qubit) < std::tie(key, parent, qubit);
    }
  };

  void push(const Candidate& candidate) {
    frontier_.push_back(candidate);
    std::push_heap(frontier_.begin(), frontier_.end());
  }

  // The candidate with the least key.
  Candidate pop() {
    std::pop_heap(frontier_.begin(), frontier_.end());
    const Candidate least = frontier_.back();
    frontier_.pop_back();
    return least;
  }

  Reduction& reduction_;
  const Couplers& couplers_;
  RandomStream& random_;
  std::vector<size_t> pieces_;  // kNone for a qubit that has left
  size_t capacity_;
  Relations relations_;         // of the region
  std::vector<size_t> places_;  // in the region, or kNone
  std::vector<Candidate> frontier_;
  std::vector<bool> reached_;
  Sweep best_, trial_;
};

}  // namespace

void peel_qubits(Reduction& reduction, const Couplers& couplers, std::vector<size_t> pieces,
                 RandomStream& random) {
  Peeler peeler(reduction, couplers, std::move(pieces), random);
  while (!reduction.is_finished()) peeler.remove_a_qubit();
}

}  // namespace crmcore::compile
