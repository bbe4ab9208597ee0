// Compiled circuits. A gate crosses as one word.
#include "crmcore/compile/compile.h"

#include "bindings/convert.h"

namespace crmcore::bindings {
namespace {

static_assert(sizeof(compile::Gate) == sizeof(Word));

std::vector<compile::Gate> to_gates(const Array<Word>& words) {
  std::vector<compile::Gate> gates(check_shape(words, {kAny}));
  std::transform(words.data(), words.data() + gates.size(), gates.begin(),
                 [](Word word) { return std::bit_cast<compile::Gate>(word); });
  return gates;
}

// The pairs of qubits and their errors; none for all-to-all.
using CouplerArrays = std::optional<std::pair<Array<std::int64_t>, Array<double>>>;

compile::Couplers to_couplers(const CouplerArrays& arrays, size_t n) {
  if (!arrays) return compile::Couplers(n);
  const auto& [pairs, errors] = *arrays;
  std::vector<compile::Coupler> list(check_shape(pairs, {kAny, 2}));
  check_shape(errors, {list.size()});
  for (size_t i = 0; i < list.size(); ++i) {
    list[i] = {.a = static_cast<size_t>(pairs.data()[2 * i]),
               .b = static_cast<size_t>(pairs.data()[2 * i + 1]),
               .error = errors.data()[i]};
  }
  return compute([&] { return compile::Couplers(n, list); });
}

// For each basis, its map of outcomes and its gates.
py::list compile_bases(const Array<Word>& bases, const PauliArrays& stabilizer_arrays,
                       const CouplerArrays& coupler_arrays, size_t threads) {
  const Paulis stabilizers = to_paulis(stabilizer_arrays);
  const size_t n = stabilizers.qubits();
  std::vector<compile::Compiled> results(count_bases(bases, n));
  const compile::Couplers couplers = to_couplers(coupler_arrays, n);
  const Word* packed = bases.data();
  compute([&] {
    const double operations = 2e4 * static_cast<double>(results.size() * n * n);
    parallel_for(results.size(), useful_threads(threads, operations), [&](size_t i, size_t) {
      results[i] =
          compile::compile_basis({packed + i * packed_basis_words(n), n}, stabilizers, couplers);
    });
  });
  py::list list;
  for (const compile::Compiled& result : results) {
    auto gates = make_array<Word>({result.circuit.size()});
    std::transform(result.circuit.begin(), result.circuit.end(), gates.mutable_data(),
                   [](compile::Gate gate) { return std::bit_cast<Word>(gate); });
    list.append(py::make_tuple(from_matrix(result.map), gates));
  }
  return list;
}

bool circuit_measures(const Array<Word>& packed, const Array<Word>& map, const Array<Word>& gates,
                      const PauliArrays& stabilizer_arrays) {
  const Paulis stabilizers = to_paulis(stabilizer_arrays);
  const size_t n = stabilizers.qubits();
  const Basis basis = to_basis(packed, n);
  check_shape(map, {n + 1, words_for(n)});
  const compile::Compiled compiled{.circuit = to_gates(gates), .map = to_matrix(map, n)};
  return compute([&] { return compile::measures(compiled, basis, stabilizers); });
}

}  // namespace

void register_compile(py::module_& m) {
  m.def("compile_bases", &compile_bases);
  m.def("circuit_measures", &circuit_measures);
  m.def("circuit_push", [](const Array<Word>& words, const PauliArrays& arrays) {
    const std::vector<compile::Gate> gates = to_gates(words);
    const Paulis paulis = to_paulis(arrays);
    return from_paulis(compute([&] { return compile::push_through(gates, paulis); }));
  });
  m.def("circuit_depth", [](const Array<Word>& words, size_t n) {
    check_qubits(n);
    return compile::two_qubit_depth(to_gates(words), n);
  });
}

}  // namespace crmcore::bindings
