// Paulis and Cliffords acting on big-endian state vectors.
#pragma once

#include <complex>
#include <span>

#include "crmcore/clifford/tableau.h"

namespace crmcore {

using Complex = std::complex<double>;

// The product without the standard library's recovery of infinities, which is slow.
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// The tensor product, with the first factor on the first qubits.
void tensor_product(std::span<const std::span<const Complex>> factors, Complex* out);

// out = sum over r of weights[r] paulis[r] in.
void apply_pauli_sum(const Paulis& paulis, const Complex* weights, const Complex* in, Complex* out);

// <vector| paulis[r] |vector> for each Hermitian row.
void pauli_expectations(const Paulis& paulis, const Complex* vector, size_t threads, double* out);

// For each of `count` vectors on the first `core_qubits` qubits, C(|vector>|0...0>), with one
// global phase for all.
void apply_clifford(const Tableau& clifford, const Complex* in, size_t core_qubits, size_t count,
                    Complex* out);

}  // namespace crmcore
