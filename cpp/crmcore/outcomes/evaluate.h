#pragma once

#include <span>

#include "crmcore/outcomes/law.h"
#include "crmcore/outcomes/shots.h"

namespace crmcore {

// Writes each shot's core label, or -1 if it fails a check.
void label_shots(const Law& law, const Shots& shots, std::int64_t* labels);

// What one circuit contributes to a fidelity estimate. Both numbers are scaled by d = 2^n.
struct Score {
  double collision;  // the sum of P(s)^2
  double deficit;    // that sum, less the mean of P over the shots
};

// `bases` holds one packed basis per circuit.
void score_circuits(const Frame& frame, const Core& core, const Word* bases,
                    std::span<const Shots> circuits, size_t threads, Score* scores);

}  // namespace crmcore
