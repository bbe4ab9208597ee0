// The graph of a device's two-qubit gates.
#pragma once

#include <set>
#include <span>
#include <utility>
#include <vector>

#include "crmcore/support/random.h"

namespace crmcore::compile {

// Gates run from a to b.
struct Coupler {
  size_t a, b;
  double error;
};

class Couplers {
 public:
  struct Link {
    size_t qubit;
    double cost;  // grows with the error, and is 1 for the median coupler
  };
  // parents[q] is q for the root, and `order` lists each qubit after its parent.
  struct Tree {
    std::vector<size_t> parents, order;
  };

  // Every pair, at equal cost.
  explicit Couplers(size_t qubits) : qubits_(qubits) {}
  // Each pair may be listed once. Throws unless they connect all qubits.
  Couplers(size_t qubits, std::span<const Coupler> couplers);

  [[nodiscard]] size_t qubits() const { return qubits_; }
  [[nodiscard]] bool is_complete() const { return complete_; }
  // Whether every pair is coupled at equal cost. Such a graph lists no links and has no trees.
  [[nodiscard]] bool is_uniform() const { return links_.empty(); }
  [[nodiscard]] bool is_path() const { return path_; }
  [[nodiscard]] std::span<const Link> links(size_t qubit) const { return links_[qubit]; }
  // Infinite for a pair without a coupler.
  [[nodiscard]] double cost(size_t a, size_t b) const;
  // Whether the coupler of a < b runs from b to a.
  [[nodiscard]] bool is_reversed(size_t a, size_t b) const { return reversed_.contains({a, b}); }
  // A random spanning tree of good couplers, with few branches.
  [[nodiscard]] Tree spanning_tree(RandomStream& random) const;

 private:
  size_t qubits_;
  bool complete_ = true, path_ = false;
  std::set<std::pair<size_t, size_t>> reversed_;
  std::vector<std::vector<Link>> links_;  // sorted by qubit
};

}  // namespace crmcore::compile
