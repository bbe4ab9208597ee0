// Seeded draws.
#include "crmcore/clifford/sampling.h"

#include "bindings/convert.h"
#include "crmcore/haar/unitaries.h"

namespace crmcore::bindings {
namespace {

// One (rows, columns) array per index. `cost` is the operations per entry.
template <class T, class Draw>
Array<T> draw_each(const Array<Word>& indices, size_t rows, size_t columns, size_t cost,
                   size_t threads, Draw draw) {
  const size_t count = check_shape(indices, {kAny});
  auto result = make_array<T>({count, rows, columns});
  T* out = result.mutable_data();
  const Word* index = indices.data();
  const size_t each = rows * columns * cost + 1;
  const size_t per_task = ceil_div(bit(15), each);
  compute([&] {
    parallel_for(
        ceil_div(count, per_task), useful_threads(threads, static_cast<double>(count * each)),
        [&](size_t task, size_t /*worker*/) {
          for (size_t i = task * per_task; i < std::min(count, (task + 1) * per_task); ++i) {
            draw(index[i], out + i * rows * columns);
          }
        });
  });
  return result;
}

}  // namespace

void register_sampling(py::module_& m) {
  m.def("sample_bases", [](size_t n, Seed seed, const Array<Word>& indices, size_t threads) {
    check_qubits(n);
    return draw_each<Word>(indices, n + 1, words_for(n), 20, threads,
                           [&](Word index, Word* out) { sample_basis(n, seed, index, out); });
  });
  m.def("sample_pauli_bases", [](size_t n, Seed seed, const Array<Word>& indices, size_t threads) {
    check_qubits(n);
    return draw_each<Word>(indices, 2, words_for(n), 100, threads,
                           [&](Word index, Word* out) { sample_pauli_basis(n, seed, index, out); });
  });
  m.def("sample_local_haar", [](size_t n, Seed seed, const Array<Word>& indices, size_t threads) {
    check_qubits(n);
    return draw_each<Complex>(indices, n, 4, 60, threads, [&](Word index, Complex* out) {
      sample_local_haar(n, seed, index, out);
    });
  });
  m.def("sample_haar", [](size_t n, Seed seed, const Array<Word>& indices, size_t threads) {
    require(n >= 1 && n <= 12, "the number of qubits is out of range");
    return draw_each<Complex>(indices, bit(n), bit(n), 100 + 3 * bit(n), threads,
                              [&](Word index, Complex* out) { sample_haar(n, seed, index, out); });
  });
  m.def("sample_direct_words",
        [](Seed seed, const Array<Word>& indices, Word attempt, size_t words, size_t threads) {
          return draw_each<Word>(indices, 1, words, 20, threads, [&](Word index, Word* out) {
            RandomStream(seed, Purpose::kDirectSetting, index, attempt).fill(out, 64 * words);
          });
        });
  m.def("sample_uniforms",
        [](Seed seed, const Array<Word>& indices, Word part, size_t rows, size_t columns) {
          return draw_each<double>(indices, rows, columns, 20, 1, [&](Word index, double* out) {
            RandomStream random(seed, Purpose::kDenseShots, index, part);
            for (size_t i = 0; i < rows * columns; ++i) {
              if ((i & low_bits(20)) == low_bits(20)) checkpoint();
              out[i] = random.uniform();
            }
          });
        });
  m.def("sample_clifford", [](size_t n, Seed seed) {
    check_qubits(n);
    return from_paulis(compute([&] { return sample_clifford(n, seed); }).rows);
  });
}

}  // namespace crmcore::bindings
