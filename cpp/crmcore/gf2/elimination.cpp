#include "crmcore/gf2/elimination.h"

#include <algorithm>
#include <utility>

#include "crmcore/support/parallel.h"

namespace crmcore {

// Each panel of 64 columns is eliminated on its own words, with a history of the pivot rows that
// every row received. One product then replays that history on the whole rows.
std::vector<size_t> eliminate(BitMatrix& matrix, size_t columns, Form form) {
  const Kernels& kernel = kernels();
  const size_t rows = matrix.rows();
  const size_t stride = matrix.stride();
  std::vector<size_t> pivots;
  pivots.reserve(std::min(rows, columns));
  Buffer<Word> panel(rows);
  Buffer<Word> history(rows);
  Buffer<Word> pivot_rows(std::min<size_t>(rows, 64) * stride);

  for (size_t left = 0; left < columns && pivots.size() < rows; left += 64) {
    checkpoint();
    const size_t start = pivots.size();
    const size_t top = form == Form::kReduced ? 0 : start;
    for (size_t r = top; r < rows; ++r) {
      panel[r] = matrix[r][left / 64];
      history[r] = 0;
    }
    for (size_t column = 0; column < std::min<size_t>(64, columns - left); ++column) {
      const size_t rank = pivots.size();
      size_t found = rank;
      while (found < rows && (panel[found] & bit(column)) == 0) ++found;
      if (found == rows) continue;
      matrix.swap_rows(rank, found);
      std::swap(panel[rank], panel[found]);
      std::swap(history[rank], history[found]);
      const Word added = history[rank] | bit(rank - start);
      if (form == Form::kReduced) {
        kernel.clear_column(panel.data(), history.data(), rank, column, panel[rank], added);
      }
      kernel.clear_column(panel.data() + rank + 1, history.data() + rank + 1, rows - rank - 1,
                          column, panel[rank], added);
      pivots.push_back(left + column);
    }

    const size_t count = pivots.size() - start;
    if (count == 0) continue;
    const size_t skipped = left / 512 * 8;  // Pivot rows are zero left of the panel.
    std::copy_n(matrix[start], count * stride, pivot_rows.data());
    const ConstRows source{.data = pivot_rows.data() + skipped, .count = count, .stride = stride};
    for (size_t first = top; first < rows; first += kBandRows) {
      const MutableRows band{.data = matrix[first] + skipped,
                             .count = std::min(kBandRows, rows - first),
                             .stride = stride};
      kernel.add_combinations(band, history.data() + first, 1, source, stride - skipped);
    }
  }
  return pivots;
}

BitMatrix null_space(BitMatrix matrix) {
  const size_t columns = matrix.columns();
  const auto pivots = eliminate(matrix, columns, Form::kEchelon);
  BitMatrix basis(columns - pivots.size(), columns);
  size_t pivots_passed = 0;
  for (size_t column = 0; column < columns; ++column) {
    if (pivots_passed < pivots.size() && pivots[pivots_passed] == column) {
      ++pivots_passed;
      continue;
    }
    checkpoint();
    Word* vector = basis[column - pivots_passed];
    xor_bit(vector, column);
    for (size_t r = pivots_passed; r-- > 0;) {
      const size_t w = pivots[r] / 64;
      xor_bit(vector, pivots[r], dot(matrix[r] + w, vector + w, column / 64 + 1 - w) != 0);
    }
  }
  return basis;
}

std::optional<BitMatrix> inverse(const BitMatrix& matrix) {
  const size_t size = matrix.rows();
  BitMatrix both = matrix.beside(BitMatrix::identity(size));
  if (eliminate(both, size, Form::kReduced).size() < size) return std::nullopt;
  return both.block(0, size, matrix.words(), size);
}

}  // namespace crmcore
