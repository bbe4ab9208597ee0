// Exactly uniform draws, in integer arithmetic. A seed's results must never change.
#pragma once

#include "crmcore/clifford/tableau.h"
#include "crmcore/support/random.h"

namespace crmcore {

// Overwrites `packed` (see basis.h) with setting `index` of the seed.
void sample_basis(size_t qubits, Seed seed, Word index, Word* packed);

// Overwrites two rows of words_for(qubits) words with the X and Z bits of X, Y or Z on each qubit.
void sample_pauli_basis(size_t qubits, Seed seed, Word index, Word* packed);

Tableau sample_clifford(size_t qubits, Seed seed);

}  // namespace crmcore
