// Circuits for large Cliffords, for which stim's own synthesis takes minutes.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "crmcore/clifford/tableau.h"

namespace crmcore {

// A Gate, its first qubit and its last qubit.
using GateRow = std::array<std::int32_t, 3>;

// H, S, X, Z, CX and CZ gates in time order: n²/4 two-qubit gates for large n.
std::vector<GateRow> synthesize(const Tableau& clifford);

}  // namespace crmcore
