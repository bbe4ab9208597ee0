#pragma once

#include <span>

#include "crmcore/outcomes/law.h"
#include "crmcore/outcomes/shots.h"

namespace crmcore {

// Writes table[label] for each shot, or zero if it fails a check. The table has 2^k entries.
void look_up_shots(const Law& law, const double* table, const Shots& shots, double* values);

// What one circuit contributes to a fidelity estimate. Both numbers are scaled by d = 2^n.
struct Score {
  double collision;  // the sum of P(s)^2
  double deficit;    // that sum, less the mean of P over the shots
};

// `bases` holds one packed basis per circuit.
void score_circuits(const Frame& frame, const Core& core, const Word* bases,
                    std::span<const Shots> circuits, size_t threads, Score* scores);

}  // namespace crmcore
