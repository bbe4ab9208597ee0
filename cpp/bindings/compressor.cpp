// Circuit compression. A compressor changes as it works, so it must stay with one thread.
#include "crmcore/clifford/compressor.h"

#include "bindings/convert.h"

namespace crmcore::bindings {
namespace {

// Row i of `gates` holds the gate and its two qubits.
py::tuple apply_gates(Compressor& compressor, const Array<Word>& gates,
                      const Array<double>& angles) {
  std::vector<Operation> operations(check_shape(angles, {check_shape(gates, {kAny, 3})}));
  const Word* row = gates.data();
  const double* angle = angles.data();
  for (Operation& operation : operations) {
    const auto gate = static_cast<Gate>(std::min(row[0], static_cast<Word>(Gate::kCount)));
    operation = {.gate = gate, .a = row[1], .b = row[2], .angle = *angle++};
    row += 3;
  }
  const Turns turns = compute([&] { return compressor.apply(operations); });
  auto weights = make_array<Complex>({turns.weights.size(), 2});
  Complex* out = weights.mutable_data();
  for (const auto& pair : turns.weights) out = std::ranges::copy(pair, out).out;
  return py::make_tuple(from_paulis(turns.paulis), weights, turns.is_new);
}

}  // namespace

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
      .def("apply", &apply_gates)
      .def("admit",
           [](Compressor& self, const PauliArrays& arrays) {
             const Paulis paulis = to_paulis(arrays);
             return from_paulis(compute([&] { return self.admit(paulis); }));
           })
      .def("frame", [](const Compressor& self) {
        return from_paulis(compute([&] { return self.frame(); }).rows);
      });
}

}  // namespace crmcore::bindings
