#include "bindings/convert.h"

#include <atomic>
#include <chrono>
#include <thread>

namespace crmcore::bindings {
namespace {

// Copying this many words takes some hundredths of a second.
constexpr size_t kLongCopy = bit(22);

std::atomic<unsigned long> main_thread{0};

// Before 3.14, an exiting Python ends a thread that asks for the GIL, and on Linux that unwinds the
// stack. The destructors above us must not run without the GIL, so the thread sleeps here until the
// process ends, as it does in later Pythons. Inlined into a destructor, this would abort instead.
[[gnu::noinline]] void take_gil(PyThreadState* thread) {
  struct SleepIfUnwound {
    bool returned = false;
    ~SleepIfUnwound() {
      if (returned) return;
      for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  PyEval_RestoreThread(thread);
  guard.returned = true;
}

}  // namespace

void check_interrupt() {
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

WithoutGil::WithoutGil() {
  // Only the main thread sees signals, so no other has a reason to ask for the GIL on the way.
  if (PyThread_get_thread_ident() == main_thread) {
    interrupts_.emplace([] {
      const py::gil_scoped_acquire acquire;
      check_interrupt();
    });
  }
  thread_ = PyEval_SaveThread();
}

WithoutGil::~WithoutGil() { take_gil(thread_); }

void track_main_thread() {
  const py::object main = py::module_::import("threading").attr("main_thread")();
  main_thread = main.attr("ident").cast<unsigned long>();
  if (const auto os = py::module_::import("os"); py::hasattr(os, "register_at_fork")) {
    const py::cpp_function adopt([] { main_thread = PyThread_get_thread_ident(); });
    os.attr("register_at_fork")(py::arg("after_in_child") = adopt);
  }
}

size_t check_shape(const py::array& array, std::initializer_list<size_t> shape) {
  require(std::cmp_equal(array.ndim(), shape.size()), "an array has the wrong number of axes");
  py::ssize_t axis = 0;
  for (const size_t length : shape) {
    require(length == kAny || std::cmp_equal(array.shape(axis), length),
            "an array has the wrong shape");
    ++axis;
  }
  return static_cast<size_t>(array.shape(0));
}

void check_qubits(size_t qubits) {
  require(qubits >= 1 && qubits <= bit(16), "the number of qubits is out of range");
}

size_t qubits_of(py::ssize_t length) {
  require(std::has_single_bit(static_cast<size_t>(length)) && length > 1,
          "the length of a vector must be a power of two, at least 2");
  return lowest_bit(static_cast<Word>(length));
}

size_t count_bases(const Array<Word>& bases, size_t qubits) {
  check_qubits(qubits);
  return check_shape(bases, {kAny, qubits + 1, words_for(qubits)});
}

Basis to_basis(const Array<Word>& packed, size_t qubits) {
  check_qubits(qubits);
  check_shape(packed, {qubits + 1, words_for(qubits)});
  return {packed.data(), qubits};
}

BitMatrix to_matrix(const Array<Word>& words, size_t columns) {
  require(columns >= 1 && columns < bit(40), "the number of columns is out of range");
  if (std::cmp_greater(words.size(), kLongCopy)) check_interrupt();
  return BitMatrix::from_words(words.data(), check_shape(words, {kAny, words_for(columns)}),
                               columns);
}

Array<Word> from_matrix(const BitMatrix& matrix) {
  if (matrix.rows() * matrix.words() > kLongCopy) check_interrupt();
  auto words = make_array<Word>({matrix.rows(), matrix.words()});
  matrix.to_words(words.mutable_data());
  return words;
}

Paulis to_paulis(const PauliArrays& arrays) {
  const auto& [qubits, x, z, negative] = arrays;
  check_qubits(qubits);
  const size_t count = check_shape(negative, {kAny});
  check_shape(x, {count, kAny});
  check_shape(z, {count, kAny});
  Paulis paulis(to_matrix(x, qubits), to_matrix(z, qubits));
  const auto* signs = reinterpret_cast<const Byte*>(negative.data());
  for (size_t r = 0; r < count; ++r) paulis.add_phase(r, signs[r] != 0 ? 2 : 0);
  return paulis;
}

PauliArrays from_paulis(const Paulis& paulis) {
  auto negative = make_array<bool>({paulis.size()});
  bool* signs = negative.mutable_data();
  for (size_t r = 0; r < paulis.size(); ++r) signs[r] = paulis.is_negative(r);
  return {paulis.qubits(), from_matrix(paulis.x), from_matrix(paulis.z), negative};
}

std::vector<Shots> to_shots(const ShotArrays& arrays, size_t qubits) {
  const auto& [outcomes, counts, offset_array] = arrays;
  const size_t ends = check_shape(offset_array, {kAny});
  const std::int64_t* offsets = offset_array.data();
  require(ends > 0 && offsets[0] == 0 && outcomes.size() == counts.size(), "malformed shots");
  const size_t bytes = bytes_for(qubits);
  std::vector<Shots> circuits;
  circuits.reserve(ends - 1);
  for (size_t p = 0; p < outcomes.size(); ++p) {
    const size_t rows = check_shape(outcomes[p], {kAny, bytes});
    const auto& piece_counts = counts[p];
    if (piece_counts) check_shape(*piece_counts, {rows});
    const std::int64_t* weights = piece_counts ? piece_counts->data() : nullptr;
    const Byte* start = outcomes[p].data();
    for (size_t row = 0; row < rows;) {
      const size_t c = circuits.size();
      require(c + 1 < ends && offsets[c + 1] > offsets[c], "a circuit has no shots");
      const auto length = static_cast<size_t>(offsets[c + 1] - offsets[c]);
      require(length <= rows - row, "a circuit runs past its array");
      circuits.push_back({.bytes = start + row * bytes,
                          .counts = weights == nullptr ? nullptr : weights + row,
                          .rows = length});
      row += length;
    }
  }
  require(circuits.size() == ends - 1, "the offsets run past the shots");
  return circuits;
}

}  // namespace crmcore::bindings
