#include "crmcore/gf2/elimination.h"

#include <algorithm>
#include <array>
#include <utility>

#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

// Each panel of 64 columns is eliminated on its own words, with a history of the pivot rows that
// every row received. One product then replays that history on the whole rows.
class Eliminator {
 public:
  explicit Eliminator(BitMatrix& matrix)
      : matrix_(matrix),
        words_(matrix.rows() + kPadding),
        history_(words_.size()),
        candidates_(words_for(words_.size())),
        pivot_rows_(std::min<size_t>(matrix.rows(), 64), matrix.columns()) {}

  // Takes pivots from the rows from `rank` on and moves them there, and clears their columns in
  // the rows from `top` on. Returns the pivot columns of this word, one bit each.
  Word run(size_t word, size_t columns, size_t top, size_t rank) {
    const size_t rows = matrix_.rows() - top;
    const size_t stride = matrix_.stride();
    const Word* from = matrix_[top] + word;
    for (size_t r = 0; r < rows; ++r) words_[r] = from[r * stride];
    std::fill_n(&words_[rows], kPadding, Word{0});
    std::fill_n(history_.begin(), rows + kPadding, Word{0});
    const auto below = [](size_t row, size_t w) { return low_bits(row - std::min(row, 64 * w)); };
    for (size_t w = 0; w < candidates_.size(); ++w) {
      candidates_[w] = below(rows, w) & ~below(rank - top, w);
    }
    const PanelPivots pivots =
        kernels().eliminate_panel({.words = words_.data(),
                                   .history = history_.data(),
                                   .candidates = reinterpret_cast<Byte*>(candidates_.data()),
                                   .rows = rows},
                                  columns);
    if (pivots.count == 0) return 0;
    move_up(pivots, top, rank - top);

    const size_t skipped = word / 8 * 8;  // Pivot rows are zero left of the panel.
    const ConstRows source{
        .data = pivot_rows_[0] + skipped, .count = pivots.count, .stride = stride};
    for (size_t first = 0; first < rows; first += kBandRows) {
      const MutableRows band{.data = matrix_[top + first] + skipped,
                             .count = std::min(kBandRows, rows - first),
                             .stride = stride};
      kernels().add_combinations(band, &history_[first], 1, source, stride - skipped);
    }
    return pivots.columns;
  }

 private:
  static constexpr size_t kPadding = 16;

  // Puts the pivots in order from row `start` of the panel on, and keeps a copy of them.
  void move_up(const PanelPivots& pivots, size_t top, size_t start) {
    std::array<Word, 64> histories{};
    for (size_t j = 0; j < pivots.count; ++j) {
      pivot_rows_.assign_row(j, matrix_[top + pivots.rows[j]]);
      histories[j] = history_[pivots.rows[j]];
    }
    // The other rows that stand there go to the places that pivots from further down leave.
    size_t displaced = start;
    for (size_t j = 0; j < pivots.count; ++j) {
      if (pivots.rows[j] < start + pivots.count) continue;
      while (!get_bit(candidates_.data(), displaced)) ++displaced;
      matrix_.assign_row(top + pivots.rows[j], matrix_[top + displaced]);
      history_[pivots.rows[j]] = history_[displaced++];
    }
    std::copy_n(pivot_rows_[0], pivots.count * matrix_.stride(), matrix_[top + start]);
    std::copy_n(histories.begin(), pivots.count, &history_[start]);
  }

  BitMatrix& matrix_;
  Buffer<Word> words_, history_, candidates_;
  BitMatrix pivot_rows_;
};

}  // namespace

std::vector<size_t> eliminate(BitMatrix& matrix, size_t columns, Form form) {
  std::vector<size_t> pivots;
  pivots.reserve(std::min(matrix.rows(), columns));
  Eliminator eliminator(matrix);
  for (size_t left = 0; left < columns && pivots.size() < matrix.rows(); left += 64) {
    if (left >= 128) checkpoint();
    const size_t rank = pivots.size();
    const Word found = eliminator.run(left / 64, std::min<size_t>(64, columns - left),
                                      form == Form::kReduced ? 0 : rank, rank);
    for_each_bit(&found, 1, [&](size_t column) { pivots.push_back(left + column); });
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
    if (columns > 256) checkpoint();
    Word* vector = basis[column - pivots_passed];
    xor_bit(vector, column);
    // A pivot row is zero in the other pivot columns of its own word, so a word is solved at once.
    for (size_t r = pivots_passed; r > 0;) {
      const size_t w = pivots[r - 1] / 64;
      Word solved = 0;
      for (; r > 0 && pivots[r - 1] / 64 == w; --r) {
        const Word value = dot(matrix[r - 1] + w, vector + w, column / 64 + 1 - w);
        solved |= value << (pivots[r - 1] % 64);
      }
      vector[w] |= solved;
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
