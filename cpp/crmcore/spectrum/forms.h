// Pauli expectations of Hermitian operators given by a few vectors. For each X mask, one real
// transform of length d gives the d Paulis with that mask: O(n 4^n) time in O(2^n) memory.
#pragma once

#include <array>
#include <vector>

#include "crmcore/clifford/dense_action.h"

namespace crmcore {

// weight |ket><bra|, with vectors by number.
struct OuterProduct {
  size_t ket, bra;
  Complex weight;
};

// A sum of outer products, which must be Hermitian as a whole.
using Hermitian = std::vector<OuterProduct>;

// The real and imaginary parts of `count` big-endian vectors, laid out for a VectorSet.
Buffer<double> split_vectors(const Complex* vectors, size_t count, size_t qubits);

struct VectorSet {
  std::span<const double> parts;  // from split_vectors
  size_t qubits;

  [[nodiscard]] ConstSplit vector(size_t index) const;
  // out[i] = <i| form |i ^ x>, over the indices that lack the bit `skipped` (0, or 8 and more).
  void diagonal(const Hermitian& form, Word x, Word skipped, MutableSplit out) const;
};

using Monomial = std::array<size_t, 4>;

// For each X mask in [first, last) and each monomial (a, b, c, d), the sum over the Paulis P != I
// with that mask of tr(P forms[a]) tr(P forms[b]) tr(P forms[c]) tr(P forms[d]).
void monomial_sums(const VectorSet& vectors, const std::vector<Hermitian>& forms,
                   const std::vector<Monomial>& monomials, Word first, Word last, size_t threads,
                   double* out);

// For each X mask, the sum over P != I of y^alpha, where y = tr(P form)^2. For alpha = 1 it is
// the sum of y ln y.
void power_sums(const VectorSet& vectors, const Hermitian& form, double alpha, Word first,
                Word last, size_t threads, double* out);

}  // namespace crmcore
