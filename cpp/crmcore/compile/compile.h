// Short circuits that measure a stabilizer basis, or as much of it as a target needs.
#pragma once

#include <vector>

#include "crmcore/clifford/basis.h"
#include "crmcore/compile/circuit.h"
#include "crmcore/compile/couplers.h"

namespace crmcore::compile {

// The circuit's outcome s stands for the basis's outcome matrix · s + offset. The two agree in the
// parities that were needed.
struct Compiled {
  std::vector<Gate> circuit;
  BitMatrix map;  // the n rows of the matrix, then the offset
};

// A parity of the basis is needed if its Pauli commutes with all `stabilizers`. Without any, the
// whole basis is. The result depends on the arguments alone.
Compiled compile_basis(const Basis& basis, const Paulis& stabilizers, const Couplers& couplers);

// Whether the circuit and its map give every needed parity. Throws if a gate is malformed.
bool measures(const Compiled& compiled, const Basis& basis, const Paulis& stabilizers);

}  // namespace crmcore::compile
