// Tableaus, canonical bases and circuit compression.
#include "bindings/convert.h"
#include "crmcore/clifford/canonical.h"
#include "crmcore/clifford/compressor.h"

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

// The methods keep the GIL, because they change the object.
void register_compressor(py::module_& m) {
  py::class_<Compressor>(m, "Compressor")
      .def(py::init([](size_t n) {
        check_qubits(n);
        return Compressor(n);
      }))
      .def(py::init([](const PauliArrays& frame, size_t core_qubits) {
        const Tableau tableau(to_paulis(frame));
        return compute([&] { return Compressor(tableau, core_qubits); });
      }))
      .def_property_readonly("core_qubits", &Compressor::core_qubits)
      .def("apply",
           [](Compressor& self, const Array<Word>& gates) {
             const size_t count = check_shape(gates, {kAny, 3});
             for (const Word* gate = gates.data(); gate != gates.data() + 3 * count; gate += 3) {
               require(gate[0] < static_cast<Word>(Gate::kCount), "unknown gate");
               self.apply(static_cast<Gate>(gate[0]), gate[1], gate[2]);
             }
           })
      .def("admit",
           [](Compressor& self, const PauliArrays& paulis) {
             return from_paulis(self.admit(to_paulis(paulis)));
           })
      .def("frame", [](const Compressor& self) {
        const Compressor copy = self;  // NOLINT(performance-unnecessary-copy-initialization)
        return from_paulis(compute([&] { return copy.frame(); }).rows);
      });
}

}  // namespace

void register_clifford(py::module_& m) {
  m.def("push", &conjugate<&Tableau::push>);
  m.def("pull", &conjugate<&Tableau::pull>);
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
  register_compressor(m);
}

}  // namespace crmcore::bindings
