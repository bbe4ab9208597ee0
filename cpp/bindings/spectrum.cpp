// Pauli spectra and sums over them.
#include "bindings/convert.h"
#include "crmcore/spectrum/tables.h"

namespace crmcore::bindings {
namespace {

constexpr size_t kMaxTableQubits = 16;

using Terms = std::vector<std::tuple<size_t, size_t, Complex>>;

Hermitian to_form(const Terms& terms) {
  Hermitian form;
  for (const auto& [ket, bra, weight] : terms)
    form.push_back({.ket = ket, .bra = bra, .weight = weight});
  return form;
}

// `parts` gets the memory that the result refers to.
VectorSet to_vectors(const Array<Complex>& vectors, Buffer<double>& parts) {
  const size_t count = check_shape(vectors, {kAny, kAny});
  require(count > 0, "no vectors");
  const size_t n = qubits_of(vectors.shape(1));
  parts = compute([&] { return split_vectors(vectors.data(), count, n); });
  return {.parts = parts, .qubits = n};
}

size_t table_qubits(const py::array& table) {
  check_shape(table, {kAny});
  const size_t bits = qubits_of(table.shape(0));
  require(bits % 2 == 0, "the length of a table must be a power of four");
  return bits / 2;
}

template <class Fill>
Array<double> new_table(size_t qubits, Fill fill) {
  require(qubits <= kMaxTableQubits, "too many qubits for a table");
  auto table = make_array<double>({bit(2 * qubits)});
  double* out = table.mutable_data();
  compute([&] { fill(out); });
  return table;
}

size_t count_masks(const VectorSet& vectors, Word first, Word last) {
  require(first <= last && last <= bit(vectors.qubits), "the X masks are out of range");
  return last - first;
}

}  // namespace

void register_spectrum(py::module_& m) {
  m.def("monomial_sums",
        [](const Array<Complex>& arrays, const std::vector<Terms>& terms,
           const std::vector<Monomial>& monomials, Word first, Word last, size_t threads) {
          Buffer<double> parts;
          const VectorSet vectors = to_vectors(arrays, parts);
          std::vector<Hermitian> forms(terms.size());
          std::ranges::transform(terms, forms.begin(), to_form);
          auto sums = make_array<double>({count_masks(vectors, first, last), monomials.size()});
          double* out = sums.mutable_data();
          compute([&] { monomial_sums(vectors, forms, monomials, first, last, threads, out); });
          return sums;
        });
  m.def("power_sums", [](const Array<Complex>& arrays, const Terms& terms, double alpha, Word first,
                         Word last, size_t threads) {
    Buffer<double> parts;
    const VectorSet vectors = to_vectors(arrays, parts);
    auto sums = make_array<double>({count_masks(vectors, first, last)});
    double* out = sums.mutable_data();
    compute([&] { power_sums(vectors, to_form(terms), alpha, first, last, threads, out); });
    return sums;
  });
  m.def("spectrum_of_form", [](const Array<Complex>& arrays, const Terms& terms, size_t threads) {
    Buffer<double> parts;
    const VectorSet vectors = to_vectors(arrays, parts);
    return new_table(vectors.qubits,
                     [&](double* out) { spectrum_of_form(vectors, to_form(terms), threads, out); });
  });
  m.def("spectrum_of_matrix", [](const Array<Complex>& matrix, size_t threads) {
    check_shape(matrix, {kAny, check_shape(matrix, {kAny, kAny})});
    const size_t n = qubits_of(matrix.shape(0));
    return new_table(n, [&](double* out) { spectrum_of_matrix(matrix.data(), n, threads, out); });
  });
  m.def("commutation_transform", [](const Array<double>& table, size_t threads) {
    const size_t n = table_qubits(table);
    return new_table(n, [&](double* out) {
      parallel_for(bit(n), 1, [&](size_t row, size_t /*worker*/) {
        std::copy_n(table.data() + (row << n), bit(n), out + (row << n));
      });
      commutation_transform(out, n, useful_threads(threads, static_cast<double>(bit(2 * n))));
    });
  });
  m.def("basis_moment", [](const Array<double>& table, size_t threads) {
    const size_t n = table_qubits(table);
    return compute([&] { return basis_moment(table.data(), n, threads); });
  });
  m.def("shot_moment",
        [](const Array<double>& observable, const Array<double>& state, size_t threads) {
          const size_t n = table_qubits(observable);
          check_shape(state, {bit(2 * n)});
          return compute([&] { return shot_moment(observable.data(), state.data(), n, threads); });
        });
}

}  // namespace crmcore::bindings
