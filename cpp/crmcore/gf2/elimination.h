#pragma once

#include <optional>
#include <vector>

#include "crmcore/gf2/bit_matrix.h"

namespace crmcore {

enum class Form : Byte { kEchelon, kReduced };

// Row-reduces in place, with pivots among the first `columns` columns, leftmost first. Returns
// the pivot column of each leading row.
std::vector<size_t> eliminate(BitMatrix& matrix, size_t columns, Form form);

// A basis, one vector a row, of the c with matrix c = 0.
BitMatrix null_space(BitMatrix matrix);

// Empty if the square matrix is singular.
std::optional<BitMatrix> inverse(const BitMatrix& matrix);

}  // namespace crmcore
