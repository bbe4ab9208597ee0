// Bit matrices, and packing of outcome arrays.
#include "bindings/convert.h"
#include "crmcore/gf2/elimination.h"
#include "crmcore/outcomes/packing.h"

namespace crmcore::bindings {
namespace {

template <class Entry>
py::tuple pack(const Array<Entry>& entries, size_t planes, bool whole_words) {
  const size_t rows = check_shape(entries, {kAny, kAny});
  const auto columns = static_cast<size_t>(entries.shape(1));
  check_qubits(columns);
  require(planes == 1 || planes == 2, "one or two planes");
  const size_t row_bytes = whole_words ? 8 * words_for(columns) : bytes_for(columns);
  auto packed = make_array<Byte>({planes, rows, row_bytes});
  const std::array<Byte*, 2> out{packed.mutable_data(),
                                 packed.mutable_data() + (planes - 1) * rows * row_bytes};
  const Word seen = compute(
      [&] { return pack_planes(entries.data(), rows, columns, row_bytes, {out.data(), planes}); });
  return py::make_tuple(packed, seen);
}

py::tuple merge(const Array<Byte>& outcomes, const std::optional<Array<std::int64_t>>& counts) {
  const size_t rows = check_shape(outcomes, {kAny, kAny});
  const auto bytes = static_cast<size_t>(outcomes.shape(1));
  check_qubits(bytes);
  if (counts) check_shape(*counts, {rows});
  const Shots shots{
      .bytes = outcomes.data(), .counts = counts ? counts->data() : nullptr, .rows = rows};
  auto merged = make_array<Byte>({rows, bytes});
  auto totals = make_array<std::int64_t>({rows});
  Byte* merged_data = merged.mutable_data();
  std::int64_t* totals_data = totals.mutable_data();
  const size_t kept =
      compute([&] { return merge_outcomes(shots, bytes, merged_data, totals_data); });
  merged.resize({kept, bytes}, false);
  totals.resize({kept}, false);
  return py::make_tuple(merged, totals);
}

}  // namespace

void register_bits(py::module_& m) {
  m.def("pack", &pack<std::uint8_t>);
  m.def("pack", &pack<std::uint16_t>);
  m.def("pack", &pack<std::uint32_t>);
  m.def("pack", &pack<std::uint64_t>);
  m.def("merge_outcomes", &merge);
  m.def("gf2_product", [](const Array<Word>& a, const Array<Word>& b, size_t columns) {
    const BitMatrix right = to_matrix(b, columns);
    const BitMatrix left = to_matrix(a, right.rows());
    return from_matrix(compute([&] { return left * right; }));
  });
  m.def("gf2_transpose", [](const Array<Word>& a, size_t columns) {
    return from_matrix(to_matrix(a, columns).transposed());
  });
  m.def("gf2_null_space", [](const Array<Word>& a, size_t columns) {
    check_qubits(columns);
    const BitMatrix matrix = to_matrix(a, columns);
    return from_matrix(compute([&] { return null_space(matrix); }));
  });
  m.def("gf2_inverse", [](const Array<Word>& a) {
    const BitMatrix matrix = to_matrix(a, check_shape(a, {kAny, kAny}));
    const auto result = compute([&] { return inverse(matrix); });
    if (!result) throw py::value_error("the matrix is singular");
    return from_matrix(*result);
  });
}

}  // namespace crmcore::bindings
