// Functions on all 4^n Paulis. The index has one base-4 digit per qubit, qubit 0 highest, with
// I, X, Y, Z = 0, 1, 2, 3.
#pragma once

#include "crmcore/spectrum/forms.h"

namespace crmcore {

// table[P] = tr(P form).
void spectrum_of_form(const VectorSet& vectors, const Hermitian& form, size_t threads,
                      double* table);

// table[P] = tr(P matrix) for a row-major Hermitian matrix.
void spectrum_of_matrix(const Complex* matrix, size_t qubits, size_t threads, double* table);

// In place: table[P] becomes the sum over Q of ±table[Q], with minus where they anticommute.
void commutation_transform(double* table, size_t qubits, size_t threads);

// The mean, over the 3^n Pauli bases, of the square of the sum of 3^weight(P) table[P] over the
// Paulis that the basis measures.
double basis_moment(const double* table, size_t qubits, size_t threads);

// The mean, over Pauli bases and the outcomes of a state, of the squared single-shot estimate of
// an observable. Both tables hold tr(P ·) / 2^n, on four qubits or more. Takes O(6^n) time.
double shot_moment(const double* observable, const double* state, size_t qubits, size_t threads);

}  // namespace crmcore
