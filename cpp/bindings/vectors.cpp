// Operations on dense big-endian vectors.
#include "bindings/convert.h"
#include "crmcore/haar/unitaries.h"
#include "crmcore/outcomes/law.h"
#include "crmcore/walsh/walsh.h"

namespace crmcore::bindings {
namespace {

Paulis paulis_on(const PauliArrays& arrays, const Array<Complex>& vector) {
  Paulis paulis = to_paulis(arrays);
  check_shape(vector, {kAny});
  require(qubits_of(vector.shape(0)) == paulis.qubits(), "the Paulis do not fit the vector");
  return paulis;
}

// The number of qubits of a weighted set of vectors.
size_t check_mixture(const Array<Complex>& vectors, const Array<double>& weights) {
  check_shape(weights, {check_shape(vectors, {kAny, kAny})});
  const size_t n = qubits_of(vectors.shape(1));
  require(n <= kMaxCoreQubits, "the vectors are too long");
  return n;
}

// For each of `count` settings, the weighted sum over vectors of probabilities(workspace, setting,
// vector, threads), which returns 2^n values.
template <class Workspace, class Probabilities>
Array<double> mix(size_t count, const Array<Complex>& vectors, const Array<double>& weights,
                  size_t threads, Probabilities probabilities) {
  const size_t n = check_mixture(vectors, weights);
  const auto rank = static_cast<size_t>(weights.size());
  auto result = make_array<double>({count, bit(n)});
  double* out = result.mutable_data();
  const ThreadSplit split(n, n, count, count * rank * bit(n), threads);
  compute([&] {
    std::vector<Workspace> workspaces(split.across);
    parallel_for(count, split.across, [&](size_t c, size_t worker) {
      double* row = out + (c << n);
      std::fill_n(row, bit(n), 0.0);
      for (size_t v = 0; v < rank; ++v) {
        checkpoint();
        const std::span<const Complex> vector(vectors.data() + (v << n), bit(n));
        kernels().add_scaled(row, probabilities(workspaces[worker], c, vector, split.within),
                             weights.data()[v], bit(n), row);
      }
    });
  });
  return result;
}

Array<double> basis_distributions(const Array<Word>& bases, const Array<Complex>& vectors,
                                  const Array<double>& weights, size_t threads) {
  const size_t n = check_mixture(vectors, weights);
  const Complex one = 1;
  return mix<CoreTransform>(
      count_bases(bases, n), vectors, weights, threads,
      [&](CoreTransform& transform, size_t c, std::span<const Complex> vector, size_t within) {
        transform.run({.high = {&one, 1}, .low = vector}, bases.data() + c * packed_basis_words(n),
                      within);
        return transform.probabilities().data();
      });
}

Array<double> local_distributions(const Array<Complex>& matrices, const Array<Complex>& vectors,
                                  const Array<double>& weights, size_t threads) {
  const size_t n = check_mixture(vectors, weights);
  return mix<std::vector<Complex>>(
      check_shape(matrices, {kAny, n, 2, 2}), vectors, weights, threads,
      [&](std::vector<Complex>& copy, size_t c, std::span<const Complex> vector,
          size_t /*within*/) {
        copy.assign(vector.begin(), vector.end());
        apply_local(matrices.data() + 4 * n * c, n, copy.data());
        auto* squares = reinterpret_cast<double*>(copy.data());
        for (size_t i = 0; i < copy.size(); ++i) {
          squares[i] = squares[2 * i] * squares[2 * i] + squares[2 * i + 1] * squares[2 * i + 1];
        }
        return squares;
      });
}

Array<Complex> product(const std::vector<Array<Complex>>& arrays) {
  std::vector<std::span<const Complex>> factors;
  size_t n = 0;
  for (const auto& array : arrays) {
    factors.emplace_back(array.data(), check_shape(array, {kAny}));
    n += qubits_of(array.shape(0));
  }
  require(n <= kMaxCoreQubits, "the product is too long");
  auto result = make_array<Complex>({bit(n)});
  Complex* out = result.mutable_data();
  compute([&] { tensor_product(factors, out); });
  return result;
}

}  // namespace

void register_vectors(py::module_& m) {
  m.def("tensor_product", &product);
  m.def("basis_distributions", &basis_distributions);
  m.def("local_distributions", &local_distributions);
  m.def("apply_pauli_sum",
        [](const PauliArrays& arrays, const Array<Complex>& weights, const Array<Complex>& vector) {
          const Paulis paulis = paulis_on(arrays, vector);
          check_shape(weights, {paulis.size()});
          auto result = make_array<Complex>({bit(paulis.qubits())});
          Complex* out = result.mutable_data();
          compute([&] { apply_pauli_sum(paulis, weights.data(), vector.data(), out); });
          return result;
        });
  m.def("pauli_expectations",
        [](const PauliArrays& arrays, const Array<Complex>& vector, size_t threads) {
          const Paulis paulis = paulis_on(arrays, vector);
          auto result = make_array<double>({paulis.size()});
          double* out = result.mutable_data();
          compute([&] { pauli_expectations(paulis, vector.data(), threads, out); });
          return result;
        });
  m.def("apply_clifford", [](const PauliArrays& arrays, const Array<Complex>& vectors) {
    const Tableau clifford(to_paulis(arrays));
    const size_t count = check_shape(vectors, {kAny, kAny});
    const size_t k = vectors.shape(1) == 1 ? 0 : qubits_of(vectors.shape(1));
    require(k <= clifford.qubits() && clifford.qubits() <= kMaxCoreQubits,
            "the vectors do not fit the Clifford");
    auto result = make_array<Complex>({count, bit(clifford.qubits())});
    Complex* out = result.mutable_data();
    compute([&] { apply_clifford(clifford, vectors.data(), k, count, out); });
    return result;
  });
  m.def("apply_local", [](const Array<Complex>& matrices, const Array<Complex>& vectors) {
    const size_t count = check_shape(vectors, {kAny, kAny});
    const size_t n = qubits_of(vectors.shape(1));
    check_shape(matrices, {n, 2, 2});
    auto result = make_array<Complex>({count, bit(n)});
    Complex* out = result.mutable_data();
    compute([&] {
      parallel_for(count, 1, [&](size_t v, size_t /*worker*/) {
        std::copy_n(vectors.data() + (v << n), bit(n), out + (v << n));
        apply_local(matrices.data(), n, out + (v << n));
      });
    });
    return result;
  });
  m.def("walsh", [](const Array<double>& rows) {
    const size_t count = check_shape(rows, {kAny, kAny});
    const size_t size = rows.shape(1) == 1 ? 1 : bit(qubits_of(rows.shape(1)));
    auto result = make_array<double>({count, size});
    double* out = result.mutable_data();
    compute([&] {
      parallel_for(count, 1, [&](size_t r, size_t /*worker*/) {
        std::copy_n(rows.data() + r * size, size, out + r * size);
        walsh(out + r * size, size, size - 1, 1);
      });
    });
    return result;
  });
}

}  // namespace crmcore::bindings
