// Tableaus and canonical bases.
#include "bindings/convert.h"
#include "crmcore/clifford/canonical.h"
#include "crmcore/clifford/synthesis.h"

namespace crmcore::bindings {
namespace {

template <Paulis (Tableau::*Conjugate)(const Paulis&) const>
PauliArrays conjugate(const PauliArrays& clifford, const PauliArrays& arrays) {
  const Tableau tableau(to_paulis(clifford));
  const Paulis paulis = to_paulis(arrays);
  return from_paulis(compute([&] { return (tableau.*Conjugate)(paulis); }));
}

py::tuple canonical_form(const PauliArrays& arrays) {
  const Paulis paulis = to_paulis(arrays);
  const size_t n = paulis.qubits();
  Canonical result =
      compute([&] { return canonicalize(paulis, BitMatrix::identity(paulis.size())); });
  return py::make_tuple(to_array(std::move(result.basis)).reshape({n + 1, words_for(n)}),
                        from_matrix(result.tags), to_array(std::move(result.signs)));
}

}  // namespace

void register_clifford(py::module_& m) {
  m.def("push", &conjugate<&Tableau::push>);
  m.def("pull", &conjugate<&Tableau::pull>);
  m.def("permutation", [](const Array<std::int64_t>& targets) {
    const size_t n = check_shape(targets, {kAny});
    check_qubits(n);
    return from_paulis(Tableau::permutation({targets.data(), targets.data() + n}).rows);
  });
  m.def("invert", [](const PauliArrays& clifford) {
    const Tableau tableau(to_paulis(clifford));
    return from_paulis(compute([&] { return tableau.inverse(); }).rows);
  });
  m.def("synthesize", [](const PauliArrays& clifford) {
    const Tableau tableau(to_paulis(clifford));
    const std::vector<GateRow> rows = compute([&] { return synthesize(tableau); });
    auto result = make_array<std::int32_t>({rows.size(), 3});
    std::int32_t* out = result.mutable_data();
    for (const GateRow& row : rows) out = std::ranges::copy(row, out).out;
    return result;
  });
  m.def("canonicalize", &canonical_form);
  m.def("anticommutations", [](const PauliArrays& first, const PauliArrays& second) {
    const Paulis a = to_paulis(first);
    const Paulis b = to_paulis(second);
    return from_matrix(compute([&] { return anticommutations(a, b); }));
  });
  m.def("basis_preparation", [](const Array<Word>& packed, size_t n) {
    const Basis basis = to_basis(packed, n);
    return from_paulis(compute([&] { return basis.preparation(); }).rows);
  });
  m.def("basis_flips", [](const Array<Word>& packed, const PauliArrays& arrays) {
    const Paulis paulis = to_paulis(arrays);
    const Basis basis = to_basis(packed, paulis.qubits());
    return from_matrix(compute([&] { return basis.flips(paulis.x, paulis.z); }));
  });
  m.def("basis_measured", [](const Array<Word>& packed, const Array<Word>& masks, size_t n) {
    const Basis basis = to_basis(packed, n);
    const BitMatrix matrix = to_matrix(masks, n);
    return from_paulis(compute([&] { return basis.measured(matrix); }));
  });
  m.def("two_qubit_gates", [](const Array<Word>& bases, size_t n) {
    size_t total = 0;
    for (size_t c = 0, count = count_bases(bases, n); c < count; ++c) {
      total += two_qubit_gates(bases.data() + c * packed_basis_words(n), n);
    }
    return total;
  });
}

}  // namespace crmcore::bindings
