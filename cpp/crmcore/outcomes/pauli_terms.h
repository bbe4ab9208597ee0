// Which circuits measure which Pauli operators, and with what mean result.
#pragma once

#include <span>
#include <vector>

#include "crmcore/clifford/paulis.h"
#include "crmcore/outcomes/shots.h"

namespace crmcore {

// A sparse matrix with one row per term: entries [starts[t], starts[t + 1]) belong to term t.
struct TermMeans {
  Buffer<std::int64_t> starts;
  Buffer<std::int32_t> circuits;
  Buffer<double> means;
};

// `settings` holds the X words and the Z words of each circuit's Pauli basis.
TermMeans means_in_pauli_bases(const Paulis& terms, const Word* settings,
                               std::span<const Shots> circuits, size_t threads);

// `bases` holds one packed stabilizer basis per circuit.
TermMeans means_in_stabilizer_bases(const Paulis& terms, const Word* bases,
                                    std::span<const Shots> circuits, size_t threads);

// For each circuit, the mean of (-1)^(mask·s) with its own row of `masks`.
void own_parity_means(const BitMatrix& masks, std::span<const Shots> circuits, size_t threads,
                      double* means);

}  // namespace crmcore
