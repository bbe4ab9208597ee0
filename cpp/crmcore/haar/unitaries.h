// Haar-random unitaries, and products of one-qubit unitaries acting on vectors. Draws use only
// correctly rounded operations, so a seed gives the same bits on every platform.
#pragma once

#include "crmcore/clifford/dense_action.h"
#include "crmcore/support/random.h"

namespace crmcore {

// Writes one row-major 2 x 2 unitary per qubit.
void sample_local_haar(size_t qubits, Seed seed, Word index, Complex* out);

// Writes one row-major unitary of dimension 2^qubits.
void sample_haar(size_t qubits, Seed seed, Word index, Complex* out);

// Applies one 2 x 2 matrix per qubit to a big-endian vector, in place.
void apply_local(const Complex* matrices, size_t qubits, Complex* vector);

}  // namespace crmcore
