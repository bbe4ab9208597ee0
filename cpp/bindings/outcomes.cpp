// The outcome law: probabilities, scores and simulated shots.
#include "bindings/convert.h"
#include "crmcore/cores/pauli_listing.h"
#include "crmcore/outcomes/evaluate.h"
#include "crmcore/outcomes/pauli_terms.h"
#include "crmcore/outcomes/sampler.h"

namespace crmcore::bindings {
namespace {

using CoreArrays = std::pair<Array<Complex>, Array<Complex>>;
// (depolarizing, errors, group ends, cumulative probabilities); see PauliNoise.
using NoiseArrays = std::tuple<double, PauliArrays, std::vector<size_t>, Array<double>>;

// (top, bottom), and (splits, rest); see Split and Stages.
using SplitArrays = std::pair<CoreArrays, CoreArrays>;
using StageArrays = std::pair<std::vector<SplitArrays>, CoreArrays>;

// A split core takes one workspace for each thread, so their number must be sane.
size_t capped(size_t threads) { return std::min<size_t>(threads, 1024); }

Core to_core(const CoreArrays& arrays, size_t qubits = kAny) {
  const auto& [high, low] = arrays;
  const Core core{.high = {high.data(), check_shape(high, {kAny})},
                  .low = {low.data(), check_shape(low, {kAny})}};
  require(std::has_single_bit(core.high.size()) && std::has_single_bit(core.low.size()) &&
              core.qubits() <= kMaxCoreQubits && (qubits == kAny || core.qubits() == qubits) &&
              (core.high.size() == 1 || core.low.size() >= 64),
          "the core does not fit the frame");
  return core;
}

Split to_split(const SplitArrays& arrays, size_t qubits = kAny) {
  const Split split{.top = to_core(arrays.first), .bottom = to_core(arrays.second)};
  require(split.top.qubits() > 0 && split.bottom.qubits() > 0 &&
              (qubits == kAny || split.qubits() == qubits),
          "the halves do not fit the frame");
  return split;
}

Stages to_stages(const StageArrays& arrays, size_t qubits) {
  Stages stages{.splits = {}, .rest = to_core(arrays.second)};
  size_t covered = qubits - stages.rest.qubits();
  for (const SplitArrays& split : arrays.first) {
    stages.splits.push_back(to_split(split));
    require(stages.splits.back().bottom.qubits() == covered, "the stages do not fit together");
    covered = stages.splits.back().qubits();
  }
  require(!stages.splits.empty() && covered == qubits, "the stages do not fit the frame");
  return stages;
}

PauliNoise to_noise(const NoiseArrays& arrays) {
  const auto& [depolarizing, errors, ends, cumulative] = arrays;
  PauliNoise noise{.depolarizing = depolarizing,
                   .errors = to_paulis(errors),
                   .group_ends = ends,
                   .cumulative = {}};
  const size_t count = check_shape(cumulative, {noise.errors.size()});
  noise.cumulative.assign(cumulative.data(), cumulative.data() + count);
  size_t begin = 0;
  for (const size_t end : ends) {
    require(begin < end && end <= count, "malformed groups of errors");
    begin = end;
  }
  return noise;
}

Array<double> score(const Frame& frame, const CoreArrays& arrays, const Array<Word>& bases,
                    const ShotArrays& shots, size_t threads) {
  const Core core = to_core(arrays, frame.core_qubits());
  const auto circuits = to_shots(shots, frame.qubits());
  const size_t count = count_bases(bases, frame.qubits());
  require(count > 0 ? circuits.size() % count == 0 : circuits.empty(), "one basis per circuit");
  auto result = make_array<double>({circuits.size(), 2});
  auto* out = reinterpret_cast<Score*>(result.mutable_data());
  compute([&] { score_circuits(frame, core, bases.data(), count, circuits, threads, out); });
  return result;
}

// `Convert` makes a Core or Stages of the arrays.
template <class Arrays, auto Convert>
Array<Byte> sample(const Frame& frame, const Arrays& arrays, const NoiseArrays& noise_arrays,
                   const Array<Word>& bases, const Array<Word>& indices, size_t shots, Seed seed,
                   size_t threads) {
  const auto core = Convert(arrays, frame.core_qubits());
  const PauliNoise noise = to_noise(noise_arrays);
  const size_t count = check_shape(indices, {count_bases(bases, frame.qubits())});
  auto result = make_array<Byte>({count, shots, bytes_for(frame.qubits())});
  Byte* out = result.mutable_data();
  compute([&] {
    sample_circuits(frame, core, noise, bases.data(), {indices.data(), count}, shots, seed,
                    capped(threads), out);
  });
  return result;
}

// The table takes over the transform's memory, so that a large core is not held twice.
py::tuple core_table(const Law& law, const CoreArrays& arrays, size_t threads) {
  const Core core = to_core(arrays, law.core_qubits);
  CoreTransform transform;
  threads = useful_threads(threads, 8.0 * static_cast<double>(bit(law.core_qubits)));
  compute([&] { transform.run(core, law.core_basis.data(), threads); });
  const double collision = transform.collision();
  return py::make_tuple(to_array(std::move(transform).release()), collision);
}

Array<double> look_up(const Law& law, const Array<double>& table, const Array<Byte>& outcomes) {
  check_shape(table, {bit(law.core_qubits)});
  const size_t rows = check_shape(outcomes, {kAny, bytes_for(law.masks.columns())});
  auto result = make_array<double>({rows});
  double* out = result.mutable_data();
  const Shots shots{.bytes = outcomes.data(), .counts = nullptr, .rows = rows};
  compute([&] { look_up_shots(law, table.data(), shots, out); });
  return result;
}

Array<double> split_look_up(const Law& law, const SplitArrays& arrays, const Array<Byte>& outcomes,
                            size_t threads) {
  const Split split = to_split(arrays, law.core_qubits);
  const size_t rows = check_shape(outcomes, {kAny, bytes_for(law.masks.columns())});
  auto result = make_array<double>({rows});
  double* out = result.mutable_data();
  const Shots shots{.bytes = outcomes.data(), .counts = nullptr, .rows = rows};
  compute([&] {
    const SplitTransform transform(split, law.core_basis.data(), law.core_qubits, threads);
    look_up_shots(law, transform, shots, capped(threads), out);
  });
  return result;
}

double split_collision(const Law& law, const SplitArrays& arrays, size_t threads) {
  const Split split = to_split(arrays, law.core_qubits);
  return compute([&] {
    return SplitTransform(split, law.core_basis.data(), law.core_qubits, threads)
        .collision(capped(threads));
  });
}

PauliListing to_listing(const Law& law, const Array<double>& weights) {
  require(check_shape(weights, {law.core_qubits, 4}) > 0, "the state has no core");
  const auto* rows = reinterpret_cast<const LetterWeights*>(weights.data());
  return {law.core_basis.data(), {rows, law.core_qubits}};
}

py::tuple listing_size(const Law& law, const Array<double>& weights) {
  const PauliListing listing = to_listing(law, weights);
  return py::make_tuple(listing.candidates(), listing.survivors());
}

double listed_collision(const Law& law, const Array<double>& weights, size_t threads) {
  const PauliListing listing = to_listing(law, weights);
  return compute([&] { return listing.collision(threads); });
}

py::tuple term_means(const PauliArrays& arrays, const Array<Word>& settings, bool local,
                     const ShotArrays& shots, size_t threads) {
  const Paulis terms = to_paulis(arrays);
  const size_t n = terms.qubits();
  const auto circuits = to_shots(shots, n);
  require(!circuits.empty() && circuits.size() < bit(31), "too few or too many circuits");
  check_shape(settings, {circuits.size(), local ? 2 : n + 1, words_for(n)});
  const auto find = local ? means_in_pauli_bases : means_in_stabilizer_bases;
  TermMeans result = compute([&] { return find(terms, settings.data(), circuits, threads); });
  return py::make_tuple(to_array(std::move(result.starts)), to_array(std::move(result.circuits)),
                        to_array(std::move(result.means)));
}

Array<double> parity_means(const Array<Word>& words, size_t n, const ShotArrays& shots,
                           size_t threads) {
  check_qubits(n);
  const BitMatrix masks = to_matrix(words, n);
  const auto circuits = to_shots(shots, n);
  require(masks.rows() == circuits.size(), "one mask per circuit");
  auto result = make_array<double>({circuits.size()});
  double* out = result.mutable_data();
  compute([&] { own_parity_means(masks, circuits, threads, out); });
  return result;
}

}  // namespace

void register_outcomes(py::module_& m) {
  py::class_<Law>(m, "Law")
      .def_property_readonly("checks", &Law::checks)
      .def_property_readonly("leading_pivots", &Law::leading_pivots)
      .def_property_readonly("masks", [](const Law& law) { return from_matrix(law.masks); })
      .def_property_readonly("offsets", [](const Law& law) { return to_array(law.offsets); })
      .def("table", &core_table)
      .def("look_up", &look_up)
      .def("split_look_up", &split_look_up)
      .def("split_collision", &split_collision)
      .def("listing_size", &listing_size)
      .def("listed_collision", &listed_collision);
  py::class_<Frame>(m, "Frame")
      .def(py::init([](const PauliArrays& clifford, size_t core_qubits) {
        Tableau tableau(to_paulis(clifford));
        return compute([&] { return Frame(std::move(tableau), core_qubits); });
      }))
      .def("law",
           [](const Frame& frame, const Array<Word>& packed) {
             const Basis basis = to_basis(packed, frame.qubits());
             return compute([&] { return frame.law(basis); });
           })
      .def("score", &score)
      .def("sample", &sample<CoreArrays, to_core>)
      .def("split_sample", &sample<StageArrays, to_stages>);
  m.def("term_means", &term_means);
  m.def("parity_means", &parity_means);
}

}  // namespace crmcore::bindings
