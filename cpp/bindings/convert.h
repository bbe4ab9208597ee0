// What all bindings share: checked conversions, and running without the GIL. No argument, however
// odd, may reach the library with a shape that it does not expect.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <initializer_list>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "crmcore/clifford/basis.h"
#include "crmcore/outcomes/shots.h"
#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore::bindings {

namespace py = pybind11;

constexpr int kAligned = 0x0100;  // NPY_ARRAY_ALIGNED
template <class T>
using Array = py::array_t<T, py::array::c_style | kAligned>;

// (qubits, x, z, negative): Hermitian Paulis as rows of words.
using PauliArrays = std::tuple<size_t, Array<Word>, Array<Word>, Array<bool>>;
// (outcomes, counts, offsets): circuit c has rows [offsets[c], offsets[c + 1]) of the pieces laid
// end to end, and lies inside one piece.
using ShotArrays = std::tuple<std::vector<Array<Byte>>,
                              std::vector<std::optional<Array<std::int64_t>>>, Array<std::int64_t>>;

constexpr size_t kAny = ~size_t{0};

// Checks the shape, where kAny matches every length, and returns the first length.
size_t check_shape(const py::array& array, std::initializer_list<size_t> shape);
void check_qubits(size_t qubits);
// The number of qubits that a vector of this length has.
size_t qubits_of(py::ssize_t length);
// Checks packed bases and returns how many there are.
size_t count_bases(const Array<Word>& bases, size_t qubits);
Basis to_basis(const Array<Word>& packed, size_t qubits);

BitMatrix to_matrix(const Array<Word>& words, size_t columns);
Array<Word> from_matrix(const BitMatrix& matrix);
Paulis to_paulis(const PauliArrays& arrays);
PauliArrays from_paulis(const Paulis& paulis);
std::vector<Shots> to_shots(const ShotArrays& arrays, size_t qubits);

template <class T>
Array<T> make_array(std::initializer_list<size_t> shape) {
  for (const size_t length : shape) require(length < bit(48), "the result would be too large");
  return Array<T>(std::vector<py::ssize_t>(shape.begin(), shape.end()));
}

// Hands a vector's memory to a one-dimensional array.
template <class Vector>
auto to_array(Vector vector) {
  auto owner = std::make_unique<Vector>(std::move(vector));
  const Vector& kept = *owner;
  const py::capsule capsule(owner.release(), [](void* p) { delete static_cast<Vector*>(p); });
  return Array<typename Vector::value_type>(static_cast<py::ssize_t>(kept.size()), kept.data(),
                                            capsule);
}

// Throws after Ctrl-C. It needs the GIL.
void check_interrupt();

// Lets other Python threads run while it is alive. On the main thread, Ctrl-C then makes
// checkpoint() throw. Use this and not pybind11's guards, which abort the process if Python exits
// while a daemon thread holds one.
class WithoutGil {
 public:
  WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

 private:
  std::optional<InterruptScope> interrupts_;
  PyThreadState* thread_ = nullptr;
};

// Runs `work` without the GIL. Ctrl-C interrupts it.
template <class Work>
auto compute(Work work) {
  const WithoutGil released;
  return work();
}

// Notes which thread is Python's main one, now and after each fork. Call it once, on import.
void track_main_thread();

void register_bits(py::module_& m);
void register_sampling(py::module_& m);
void register_clifford(py::module_& m);
void register_compile(py::module_& m);
void register_compressor(py::module_& m);
void register_vectors(py::module_& m);
void register_outcomes(py::module_& m);
void register_spectrum(py::module_& m);
void register_text(py::module_& m);

}  // namespace crmcore::bindings
