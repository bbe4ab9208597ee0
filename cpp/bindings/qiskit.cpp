// Reads the gates of a Qiskit circuit through Qiskit's C API, without a Python object for each.
// That API is experimental: the caller first compares its declarations with the ones here.
#include <cmath>
#include <map>
#include <string>

#include "bindings/convert.h"

namespace crmcore::bindings {
namespace {

// QkCircuitInstructionView
struct InstructionView {
  const char* name;
  const std::uint32_t *qubits, *clbits;
  const void* params;
  size_t name_len;
  std::uint32_t num_qubits, num_clbits;
  size_t num_params;
};

template <class Function>
Function* qiskit_function(const char* name) {
  const auto ctypes = py::module_::import("ctypes");
  const py::object function = py::module_::import("qiskit.capi").attr(name);
  const py::object address = ctypes.attr("cast")(function, ctypes.attr("c_void_p")).attr("value");
  return reinterpret_cast<Function*>(PyLong_AsVoidPtr(address.ptr()));
}

// A name of up to seven characters as one word. All longer names give zero.
Word name_key(const char* name, size_t length) {
  Word key = 0;
  for (size_t i = 0; i < length && length < 8; ++i) key = key << 8 | static_cast<Byte>(name[i]);
  return key;
}

class QiskitReader {
 public:
  // For each name of a standard gate: its code, and its angle unless the gate carries one.
  using Known = std::map<std::string, std::pair<Word, std::optional<double>>>;

  explicit QiskitReader(const Known& known) {
    for (const auto& [name, meaning] : known) {
      require(name_key(name.data(), name.size()) != 0, "a gate's name has 1 to 7 characters");
      names_.push_back(name_key(name.data(), name.size()));
      meanings_.push_back(meaning);
    }
  }

  // From QuantumCircuit._data: rows of (code, first qubit, last qubit), their angles, and the
  // places of all other instructions, whose rows are zero. The GIL keeps the circuit as it is.
  [[nodiscard]] py::tuple read(const py::object& data) const {
    const void* circuit = borrow_(data.ptr());
    if (circuit == nullptr) throw py::error_already_set();
    const size_t count = count_(circuit);
    std::vector<Word> gates(3 * count);
    std::vector<double> angles(count);
    std::vector<size_t> others;
    for (size_t i = 0; i < count; ++i) {
      if (!read_gate(circuit, i, &gates[3 * i], angles[i])) others.push_back(i);
    }
    return py::make_tuple(to_array(std::move(gates)).reshape({count, size_t{3}}),
                          to_array(std::move(angles)), others);
  }

 private:
  bool read_gate(const void* circuit, size_t index, Word* row, double& angle) const {
    constexpr Byte kStandardGate = 0;
    if (kind_(circuit, index) != kStandardGate) return false;
    InstructionView view{};
    view_(circuit, index, &view);
    const auto found = std::ranges::find(names_, name_key(view.name, view.name_len));
    if (found == names_.end() || view.num_qubits == 0) return false;
    const auto& [code, fixed] = meanings_[static_cast<size_t>(found - names_.begin())];
    const double value = fixed ? *fixed : view.num_params == 1 ? as_real_(view.params) : NAN;
    if (!std::isfinite(value)) return false;
    angle = value;
    row[0] = code;
    row[1] = view.qubits[0];
    row[2] = view.qubits[view.num_qubits - 1];
    return true;
  }

  using Borrow = const void*(PyObject*);
  using Count = size_t(const void*);
  using Kind = Byte(const void*, size_t);
  using View = void(const void*, size_t, InstructionView*);
  using AsReal = double(const void*);
  Borrow* borrow_ = qiskit_function<Borrow>("qk_circuit_borrow_from_python");
  Count* count_ = qiskit_function<Count>("qk_circuit_num_instructions");
  Kind* kind_ = qiskit_function<Kind>("qk_circuit_instruction_kind");
  View* view_ = qiskit_function<View>("qk_circuit_view_instruction");
  AsReal* as_real_ = qiskit_function<AsReal>("qk_param_as_real");
  std::vector<Word> names_;
  std::vector<Known::mapped_type> meanings_;
};

}  // namespace

void register_qiskit(py::module_& m) {
  py::class_<QiskitReader>(m, "QiskitReader")
      .def(py::init<const QiskitReader::Known&>())
      .def("read", &QiskitReader::read);
}

}  // namespace crmcore::bindings
