#include "crmcore/outcomes/pauli_terms.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "crmcore/clifford/basis.h"
#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

// The mean of (-1)^(mask·s).
double mean_sign(const Word* mask, const Shots& shots, size_t shot_bytes) {
  const auto* mask_bytes = reinterpret_cast<const Byte*>(mask);
  size_t first = 0;
  size_t end = shot_bytes;
  while (first < end && mask_bytes[first] == 0) ++first;
  while (first < end && mask_bytes[end - 1] == 0) --end;
  double total = 0;
  double odd = 0;
  for (size_t i = 0; i < shots.rows; ++i) {
    Word sum = 0;
    for (size_t b = first; b < end; ++b)
      sum ^= Word{mask_bytes[b]} & shots.bytes[i * shot_bytes + b];
    total += shots.weight(i);
    odd += shots.weight(i) * parity(sum);
  }
  return (total - 2 * odd) / total;
}

TermMeans with_row_lengths(const std::vector<std::int64_t>& lengths) {
  TermMeans result;
  result.starts.assign(lengths.size() + 1, 0);
  std::partial_sum(lengths.begin(), lengths.end(), result.starts.begin() + 1);
  result.circuits.resize(static_cast<size_t>(result.starts.back()));
  result.means.resize(result.circuits.size());
  return result;
}

// One row per qubit and one bit per circuit, from the first shot of each.
BitMatrix first_shots_by_qubit(std::span<const Shots> circuits, size_t qubits) {
  BitMatrix shots(circuits.size(), qubits);
  for (size_t c = 0; c < circuits.size(); ++c) {
    std::memcpy(shots[c], circuits[c].bytes, bytes_for(qubits));
  }
  return shots.transposed();
}

}  // namespace

// With the circuits along the bits of a word, a term tests 64 of them per qubit of its support.
TermMeans means_in_pauli_bases(const Paulis& terms, const Word* settings,
                               std::span<const Shots> circuits, size_t threads) {
  const size_t n = terms.qubits();
  const size_t words = words_for(n);
  const size_t count = circuits.size();
  const auto by_qubit = [&](const Word* start) {
    return BitMatrix::from_bytes(start, count, n, 8 * words, 16 * words).transposed();
  };
  const BitMatrix x = by_qubit(settings);
  const BitMatrix z = by_qubit(settings + words);
  const bool single = std::ranges::all_of(circuits, [](const Shots& s) { return s.rows == 1; });
  const BitMatrix outcomes = single ? first_shots_by_qubit(circuits, n) : BitMatrix();

  BitMatrix supports = terms.x;
  BitMatrix matches(terms.size(), count);
  const size_t width = matches.words();
  std::vector<std::int64_t> lengths(terms.size());
  threads = useful_threads(threads, static_cast<double>(terms.size() * count));
  parallel_for(terms.size(), threads, [&](size_t t, size_t /*worker*/) {
    Word* match = matches[t];
    for (size_t w = 0; w < words; ++w) supports[t][w] |= terms.z[t][w];
    for (size_t w = 0; w < width; ++w) match[w] = low_bits(count - 64 * w);
    for_each_bit(supports[t], words, [&](size_t q) {
      const Word flip_x = get_bit(terms.x[t], q) ? 0 : ~Word{0};
      const Word flip_z = get_bit(terms.z[t], q) ? 0 : ~Word{0};
      for (size_t w = 0; w < width; ++w) match[w] &= (x[q][w] ^ flip_x) & (z[q][w] ^ flip_z);
    });
    for (size_t w = 0; w < width; ++w) lengths[t] += ones(match[w]);
  });

  TermMeans result = with_row_lengths(lengths);
  parallel_for(terms.size(), threads, [&](size_t t, size_t /*worker*/) {
    const double sign = terms.is_negative(t) ? -1 : 1;
    std::vector<Word> odd(single ? width : 0);
    if (single) {
      for_each_bit(supports[t], words, [&](size_t q) { xor_into(odd.data(), outcomes[q], width); });
    }
    auto place = static_cast<size_t>(result.starts[t]);
    for_each_bit(matches[t], width, [&](size_t c) {
      result.circuits[place] = static_cast<std::int32_t>(c);
      result.means[place++] = sign * (single ? 1 - 2 * static_cast<double>(get_bit(odd.data(), c))
                                             : mean_sign(supports[t], circuits[c], bytes_for(n)));
    });
  });
  return result;
}

TermMeans means_in_stabilizer_bases(const Paulis& terms, const Word* bases,
                                    std::span<const Shots> circuits, size_t threads) {
  const size_t n = terms.qubits();
  std::vector<std::vector<std::pair<size_t, double>>> found(circuits.size());
  threads =
      useful_threads(threads, static_cast<double>(circuits.size() * (2000 + terms.size() * n)));
  parallel_for(circuits.size(), threads, [&](size_t c, size_t /*worker*/) {
    const Basis basis(bases + c * packed_basis_words(n), n);
    const BitMatrix flips = basis.flips(terms.x, terms.z);
    for (size_t t = 0; t < terms.size(); ++t) {
      if (!is_zero(flips[t], flips.words())) continue;
      const Paulis term = terms.slice(t, 1);
      const BitMatrix mask = basis.parity_masks(term.x, term.z);
      const double sign = basis.measured(mask).phases[0] == term.phases[0] ? 1 : -1;
      found[c].emplace_back(t, sign * mean_sign(mask[0], circuits[c], bytes_for(n)));
    }
  });

  std::vector<std::int64_t> lengths(terms.size());
  for (const auto& entries : found) {
    for (const auto& entry : entries) ++lengths[entry.first];
  }
  TermMeans result = with_row_lengths(lengths);
  auto next = result.starts;
  for (size_t c = 0; c < circuits.size(); ++c) {
    for (const auto& [t, mean] : found[c]) {
      const auto place = static_cast<size_t>(next[t]++);
      result.circuits[place] = static_cast<std::int32_t>(c);
      result.means[place] = mean;
    }
  }
  return result;
}

void own_parity_means(const BitMatrix& masks, std::span<const Shots> circuits, size_t threads,
                      double* means) {
  const size_t shot_bytes = bytes_for(masks.columns());
  double operations = 0;
  for (const Shots& shots : circuits) operations += static_cast<double>(shots.rows * shot_bytes);
  parallel_for(circuits.size(), useful_threads(threads, operations),
               [&](size_t c, size_t /*worker*/) {
                 means[c] = mean_sign(masks[c], circuits[c], shot_bytes);
               });
}

}  // namespace crmcore
