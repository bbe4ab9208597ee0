#pragma once

#include <vector>

#include "crmcore/clifford/basis.h"

namespace crmcore {

// Commuting Paulis on n qubits, rewritten as the generators of a canonical basis. Row q < n of
// `tags` belongs to generator q, and the later rows to products that equal plus or minus the
// identity. Such a product of inputs is the generator, or the identity, times (-1)^signs[row].
struct Canonical {
  std::vector<Word> basis;  // packed
  BitMatrix tags;           // for each product, the sum of its factors' tags
  std::vector<Byte> signs;
};

// The Paulis must be Hermitian and commute. Throws unless they fix a basis.
Canonical canonicalize(Paulis paulis, BitMatrix tags);

}  // namespace crmcore
