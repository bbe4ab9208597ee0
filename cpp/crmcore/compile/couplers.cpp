#include "crmcore/compile/couplers.h"

#include <algorithm>
#include <limits>

#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore::compile {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// Added to each error, so that gates still count on a device whose errors are zero.
constexpr double kLeastError = 1e-5;
// A spanning tree would rather take a coupler this much more costly than branch.
constexpr double kBranchCost = 3;

}  // namespace

Couplers::Couplers(size_t qubits, std::span<const Coupler> couplers)
    : qubits_(qubits), complete_(2 * couplers.size() == qubits * (qubits - 1)), links_(qubits) {
  std::vector<double> errors;
  for (const auto& [a, b, error] : couplers) {
    require(a < qubits && b < qubits && a != b, "a coupler must join two qubits of the device");
    require(error >= 0 && error <= 1, "a coupler's error must be from 0 to 1");
    if (a > b) reversed_.emplace(b, a);
    errors.push_back(error + kLeastError);
  }
  std::sort(errors.begin(), errors.end());
  for (const auto& [a, b, error] : couplers) {
    const double cost = (error + kLeastError) / errors[errors.size() / 2];
    links_[a].push_back({.qubit = b, .cost = cost});
    links_[b].push_back({.qubit = a, .cost = cost});
  }
  path_ = couplers.size() + 1 == qubits;
  for (auto& list : links_) {
    std::sort(list.begin(), list.end(), [](Link x, Link y) { return x.qubit < y.qubit; });
    const auto same = [](Link x, Link y) { return x.qubit == y.qubit; };
    require(std::adjacent_find(list.begin(), list.end(), same) == list.end(),
            "a coupler is listed twice");
    path_ = path_ && list.size() <= 2;
  }
  if (complete_ && (errors.empty() || errors.front() == errors.back())) {
    links_.clear();
    return;
  }
  RandomStream random({}, Purpose::kCompiling, 0);
  require(spanning_tree(random).order.size() == qubits, "the device is disconnected");
}

double Couplers::cost(size_t a, size_t b) const {
  if (is_uniform()) return 1;
  const auto found = std::partition_point(links_[a].begin(), links_[a].end(),
                                          [&](Link link) { return link.qubit < b; });
  return found != links_[a].end() && found->qubit == b ? found->cost : kInfinity;
}

// Prim's algorithm. Qubits with few free neighbours go first, since they would be cut off.
Couplers::Tree Couplers::spanning_tree(RandomStream& random) const {
  std::vector<double> urgency(qubits_);
  for (size_t q = 0; q < qubits_; ++q) {
    urgency[q] = static_cast<double>(links_[q].size()) + random.uniform();
  }
  const auto root =
      static_cast<size_t>(std::min_element(urgency.begin(), urgency.end()) - urgency.begin());
  Tree tree{.parents = std::vector<size_t>(qubits_, qubits_), .order = {}};
  std::vector<size_t> degrees(qubits_);
  for (size_t next = root, parent = root; next < qubits_;) {
    if (tree.order.size() % 64 == 63) checkpoint();
    tree.parents[next] = parent;
    tree.order.push_back(next);
    for (const Link& link : links_[next]) urgency[link.qubit] -= 1;
    next = qubits_;
    double least = kInfinity;
    for (const size_t q : tree.order) {
      for (const Link& link : links_[q]) {
        if (tree.parents[link.qubit] < qubits_) continue;
        const double cost = link.cost + urgency[link.qubit] + (degrees[q] >= 2 ? kBranchCost : 0);
        if (cost >= least) continue;
        least = cost;
        next = link.qubit;
        parent = q;
      }
    }
    if (next == qubits_) break;
    ++degrees[next];
    ++degrees[parent];
  }
  return tree;
}

}  // namespace crmcore::compile
