// Three randomised searches for gates that finish every qubit.
#pragma once

#include <vector>

#include "crmcore/compile/couplers.h"
#include "crmcore/compile/reduction.h"

namespace crmcore::compile {

// For a complete graph: shrinks the lightest relation, again and again.
void shrink_relations(Reduction& reduction, const Couplers& couplers, RandomStream& random);

// Lowers the ranks of the tree's cuts for as long as gates on one coupler can. Returns a label for
// each qubit: the qubits of one label are connected, and the Paulis commute on them alone.
std::vector<size_t> lower_cuts(Reduction& reduction, const Couplers::Tree& tree,
                               RandomStream& random);

// For any graph: finishes one qubit after another, and keeps the rest of its piece connected.
// `pieces` holds labels like those of lower_cuts.
void peel_qubits(Reduction& reduction, const Couplers& couplers, std::vector<size_t> pieces,
                 RandomStream& random);

}  // namespace crmcore::compile
