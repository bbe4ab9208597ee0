#include "crmcore/compile/compile.h"

#include "crmcore/clifford/sampling.h"
#include "crmcore/compile/searches.h"
#include "crmcore/support/parallel.h"
#include "tests/check.h"

namespace crmcore::tests {
namespace {

using namespace compile;

Basis random_basis(size_t n, Word index) {
  std::vector<Word> packed(packed_basis_words(n));
  sample_basis(n, {n, 2}, index, packed.data());
  return {packed.data(), n};
}

// Qubit q is coupled to each earlier p for which `joined` holds, with an error of its own.
template <class Joined>
Couplers graph(size_t n, Joined joined) {
  RandomStream random({n, 3}, Purpose::kShots, 0);
  std::vector<Coupler> list;
  for (size_t q = 0; q < n; ++q) {
    for (size_t p = 0; p < q; ++p) {
      if (joined(p, q)) list.push_back({.a = p, .b = q, .error = 0.01 * random.uniform()});
    }
  }
  return {n, list};
}

std::vector<Couplers> graphs(size_t n) {
  return {Couplers(n), graph(n, [](size_t, size_t) { return true; }),
          graph(n, [](size_t p, size_t q) { return p + 1 == q; }),
          graph(n, [](size_t p, size_t q) { return p == (q - 1) / 3; }),
          graph(n, [](size_t p, size_t q) { return p + 4 == q || (p + 1 == q && q % 4 != 0); })};
}

// The circuit as a product of tableaus, which shares nothing with push_through.
Paulis conjugated(const Paulis& paulis, const Gate& gate) {
  const size_t n = paulis.qubits();
  Tableau tableau = Tableau::identity(n);
  Paulis& rows = tableau.rows;
  if (gate.kind == Gate::kH) {
    rows.swap_rows(gate.a, n + gate.a);
  } else if (gate.kind == Gate::kSDagger) {
    xor_bit(rows.z[gate.a], gate.a);
    rows.add_phase(gate.a, 3);
  } else {
    xor_bit(rows.z[gate.a], gate.b);
    xor_bit(rows.z[gate.b], gate.a);
  }
  return tableau.push(paulis);
}

}  // namespace

void test_compiled_circuits_measure_their_bases() {
  for (const size_t n : {1U, 2U, 3U, 9U}) {
    for (const Couplers& couplers : graphs(n)) {
      const Basis basis = random_basis(n, 0);
      Compiled compiled = compile_basis(basis, Paulis(0, n), couplers);
      Paulis paulis = basis.measured(BitMatrix::identity(n));
      for (const Gate& gate : compiled.circuit) {
        check(gate.kind != Gate::kCZ || std::isfinite(couplers.cost(gate.a, gate.b)), "coupler");
        paulis = conjugated(paulis, gate);
      }
      check(paulis.x == BitMatrix(n, n) && paulis.z == compiled.map.block(0, n, 0, n), "matrix");
      for (size_t q = 0; q < n; ++q) {
        check(paulis.is_negative(q) == get_bit(compiled.map[n], q), "offset");
      }
      xor_bit(compiled.map[n], 0);
      check(!measures(compiled, basis, Paulis(0, n)), "a wrong offset is noticed");
    }
  }
}

// The sizes lie on both sides of a word, of qubits and of Paulis.
void test_every_search_finishes_every_qubit() {
  for (const auto& [n, r] : {std::pair<size_t, size_t>{33, 33}, {66, 5}, {66, 65}}) {
    const Reduction start(random_basis(n, 1).measured(BitMatrix::identity(n).block(0, r, 0, n)));
    RandomStream random({n, r}, Purpose::kShots, 0);
    for (const Couplers& couplers : graphs(n)) {
      Reduction reduction = start;
      if (couplers.is_uniform()) {
        shrink_relations(reduction, couplers, random);
      } else {
        const auto pieces = couplers.is_complete()
                                ? std::vector<size_t>(n)
                                : lower_cuts(reduction, couplers.spanning_tree(random), random);
        peel_qubits(reduction, couplers, pieces, random);
      }
      for (size_t q = 0; q < n; ++q) check(reduction.is_finished(q), "an unfinished qubit");
    }
  }
}

void test_threads_compile_alike() {
  const size_t n = 12;
  const Couplers grid = graphs(n).back();
  const Paulis stabilizers = sample_clifford(n, {5, 6}).rows.slice(n + 4, n - 4);
  std::vector<Compiled> results(6);
  parallel_for(results.size(), kThreads, [&](size_t i, size_t /*worker*/) {
    results[i] = compile_basis(random_basis(n, i), stabilizers, grid);
  });
  for (size_t i = 0; i < results.size(); ++i) {
    const Compiled alone = compile_basis(random_basis(n, i), stabilizers, grid);
    check(alone.circuit == results[i].circuit && alone.map == results[i].map, "threads");
  }
}

}  // namespace crmcore::tests
