#pragma once

#include <span>

#include "crmcore/cores/split_transform.h"
#include "crmcore/outcomes/law.h"
#include "crmcore/outcomes/shots.h"

namespace crmcore {

// Writes table[label] for each shot, or zero if it fails a check. The table has 2^k entries.
void look_up_shots(const Law& law, const double* table, const Shots& shots, double* values);
// The same without that table.
void look_up_shots(const Law& law, const SplitTransform& transform, const Shots& shots,
                   size_t threads, double* values);

// What one circuit contributes to a fidelity estimate. Both numbers are scaled by d = 2^n.
struct Score {
  double collision;  // the sum of P(s)^2
  double deficit;    // that sum, less the mean of P over the shots
};

// `bases` holds `count` packed bases. Circuit c has basis c % count, so that several sets of shots
// can share its transform.
void score_circuits(const Frame& frame, const Core& core, const Word* bases, size_t count,
                    std::span<const Shots> circuits, size_t threads, Score* scores);

}  // namespace crmcore
