#include "crmcore/compile/compile.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <stdexcept>
#include <utility>

#include "crmcore/compile/searches.h"
#include "crmcore/gf2/elimination.h"
#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore::compile {
namespace {

// Circuits are compared by the cost of their gates, plus this much for each layer.
constexpr double kLayerCost = 0.5;
// Lowering cuts takes one elimination for each gate, which is too slow for more Paulis than this.
constexpr size_t kMaxCutPaulis = 256;

// Each row has a highest bit that no other row has.
BitMatrix needed_parities(const Basis& basis, const Paulis& stabilizers) {
  return null_space(basis.flips(stabilizers.x, stabilizers.z));
}

// The basis's own circuit. It can be the best where it is sparse, as for a graph state.
void run_canonical_circuit(Reduction& reduction, const Basis& basis) {
  for_each_bit(basis.pivots(), basis.edges().words(), [&](size_t a) {
    for_each_bit(basis.edges()[a], basis.edges().words(), [&](size_t b) {
      if (b > a) reduction.apply({a, b, kZ, get_bit(basis.pivots(), b) ? kZ : kX});
    });
  });
}

Reduction cheapest_reduction(const Reduction& start, const Basis& basis, const Couplers& couplers) {
  std::optional<Reduction> best;
  double least = std::numeric_limits<double>::infinity();
  const auto attempt = [&](const auto& search) {
    checkpoint();
    Reduction reduction = start;
    search(reduction);
    double cost = kLayerCost * static_cast<double>(reduction.depth());
    for (const ControlledPauli& gate : reduction.gates()) cost += couplers.cost(gate.a, gate.b);
    if (cost >= least) return;
    least = cost;
    best = std::move(reduction);
  };
  attempt([&](Reduction& reduction) { run_canonical_circuit(reduction, basis); });

  const size_t n = start.qubits();
  const bool by_cuts = !couplers.is_complete() && start.paulis() <= kMaxCutPaulis;
  const bool by_peeling = !couplers.is_uniform() && !(by_cuts && couplers.is_path());
  // Small problems get more rounds, which cost little and save most there.
  const size_t rounds = std::clamp<size_t>(800 / (n * start.paulis()), 1, 6);
  RandomStream random({}, Purpose::kCompiling, 0);
  const auto shrink = [&](Reduction& reduction) { shrink_relations(reduction, couplers, random); };
  const auto peel = [&](Reduction& reduction) {
    peel_qubits(reduction, couplers, std::vector<size_t>(n), random);
  };
  const auto cut = [&](Reduction& reduction) {
    const Couplers::Tree tree = couplers.spanning_tree(random);
    peel_qubits(reduction, couplers, lower_cuts(reduction, tree, random), random);
  };
  for (size_t round = 0; round < rounds && least > 0; ++round) {
    if (couplers.is_complete()) attempt(shrink);
    if (by_peeling) attempt(peel);
    if (by_cuts) attempt(cut);
    if (by_cuts && !by_peeling) attempt(cut);
  }
  if (!best) throw std::logic_error("no search found a circuit");
  return std::move(*best);
}

}  // namespace

Compiled compile_basis(const Basis& basis, const Paulis& stabilizers, const Couplers& couplers) {
  const size_t n = basis.qubits();
  require(couplers.qubits() == n, "the device and the setting differ in qubits");
  Compiled result{.circuit = {}, .map = BitMatrix(n + 1, n)};
  const BitMatrix masks = needed_parities(basis, stabilizers);
  if (masks.rows() == 0) return result;
  const Paulis needed = basis.measured(masks);
  result.circuit = to_circuit(cheapest_reduction(Reduction(needed), basis, couplers));
  for (Gate& gate : result.circuit) {
    if (gate.kind == Gate::kCZ && couplers.is_reversed(gate.a, gate.b)) std::swap(gate.a, gate.b);
  }
  const Paulis read = push_through(result.circuit, needed);
  for (size_t r = 0; r < masks.rows(); ++r) {
    size_t highest = 0;
    for_each_bit(masks[r], masks.words(), [&](size_t q) { highest = q; });
    result.map.assign_row(highest, read.z[r]);
    xor_bit(result.map[n], highest, read.is_negative(r));
  }
  // A wrong circuit would give a wrong certificate without any other sign.
  if (!measures(result, basis, stabilizers)) throw std::logic_error("a compiled circuit is wrong");
  return result;
}

bool measures(const Compiled& compiled, const Basis& basis, const Paulis& stabilizers) {
  const size_t n = basis.qubits();
  const BitMatrix masks = needed_parities(basis, stabilizers);
  const Paulis read = push_through(compiled.circuit, basis.measured(masks));
  const BitMatrix claimed = masks * compiled.map.block(0, n, 0, n);
  for (size_t r = 0; r < masks.rows(); ++r) {
    const bool is_flipped = dot(masks[r], compiled.map[n], masks.words()) != 0;
    if (!is_zero(read.x[r], masks.words()) || read.is_negative(r) != is_flipped) return false;
  }
  return read.z == claimed;
}

}  // namespace crmcore::compile
