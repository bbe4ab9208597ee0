// Fast paths of the count file readers.
#include "bindings/convert.h"
#include "crmcore/text/count_scanner.h"

namespace crmcore::bindings {
namespace {

KeyFormat to_format(size_t qubits, bool little_endian) {
  check_qubits(qubits);
  return {.qubits = qubits, .little_endian = little_endian};
}

py::tuple from_entries(ScannedCounts entries, size_t qubits) {
  const size_t rows = entries.counts.size();
  return py::make_tuple(to_array(std::move(entries.outcomes)).reshape({rows, bytes_for(qubits)}),
                        to_array(std::move(entries.counts)));
}

py::list from_lines(const std::vector<std::pair<size_t, std::string_view>>& lines) {
  py::list result;
  for (const auto& [number, line] : lines) result.append(py::make_tuple(number, py::bytes(line)));
  return result;
}

}  // namespace

void register_text(py::module_& m) {
  m.def("scan_json_entries", [](const py::bytes& text, size_t position, size_t n, bool little) {
    ScannedCounts entries;
    const size_t stop = scan_json_entries(text, position, to_format(n, little), entries);
    return py::make_tuple(stop, from_entries(std::move(entries), n));
  });
  m.def("scan_csv_lines", [](const py::bytes& text, char delimiter, std::array<size_t, 3> columns,
                             size_t width, size_t n, bool little) {
    ScannedRows rows = scan_csv_lines(text, delimiter, columns, width, to_format(n, little));
    return py::make_tuple(from_entries(std::move(rows.entries), n),
                          to_array(std::move(rows.circuits)), to_array(std::move(rows.spellings)),
                          from_lines(rows.names), from_lines(rows.other_lines));
  });
}

}  // namespace crmcore::bindings
