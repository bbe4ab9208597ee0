// A gate is a row operation on the tableau of the inverse circuit. CX c t adds row Z_c to Z_t, and
// CZ a b adds Z_a to X_b and Z_b to X_a. Qubits go in blocks of eight, one byte of each row.
#include "crmcore/clifford/synthesis.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "crmcore/clifford/compressor.h"
#include "crmcore/gf2/elimination.h"
#include "crmcore/support/parallel.h"
#include "crmcore/support/require.h"

namespace crmcore {
namespace {

using Parities = std::vector<Byte>;  // for each qubit, a subset of one block

// CX gates that bring each parity of a block onto the last of its qubits, and then restore them.
struct GrayWalk {
  std::vector<std::pair<size_t, size_t>> gates;
  std::array<size_t, 256> places{};  // how many gates come before the parity is there

  GrayWalk() {
    for (size_t last = 1; last < 8; ++last) {
      Word subset = bit(last);
      for (Word step = 1; step <= bit(last); ++step) {
        places.at(subset) = gates.size();
        gates.emplace_back(std::min(lowest_bit(step), last - 1), last);
        subset ^= bit(gates.back().first);
      }
    }
  }
};

Byte byte_of(const Word* row, size_t start) {
  return static_cast<Byte>(row[start / 64] >> (start % 64));
}

Parities column_of(const BitMatrix& matrix, size_t start) {
  Parities column(matrix.rows());
  for (size_t q = 0; q < column.size(); ++q) column[q] = byte_of(matrix[q], start);
  return column;
}

class Circuit {
 public:
  explicit Circuit(size_t qubits) : qubits_(qubits) {}

  void add(Gate gate, size_t a, size_t b) {
    rows_.push_back({static_cast<std::int32_t>(gate), static_cast<std::int32_t>(a),
                     static_cast<std::int32_t>(b)});
  }

  void hadamards(size_t start, size_t stop) {
    for (size_t q = start; q < stop; ++q) add(Gate::kH, q, q);
  }

  // Adds the symmetric matrix times the Z rows to the X rows. CZ is CX between Hadamards.
  void add_symmetric(const BitMatrix& matrix) {
    hadamards(0, qubits_);
    for (size_t start = 0; start < qubits_; start += 8) {
      const size_t stop = std::min(start + 8, qubits_);
      hadamards(start, stop);
      for (size_t a = start; a < stop; ++a) {
        if (get_bit(matrix[a], a)) add(Gate::kS, a, a);
      }
      for (size_t a = start; a < stop; ++a) {
        for (size_t b = a + 1; b < stop; ++b) {
          if (get_bit(matrix[a], b)) add(Gate::kCZ, a, b);
        }
      }
      Parities parities = column_of(matrix, start);
      std::fill_n(parities.begin(), stop, Byte{0});
      fan_out(start, stop - start, parities);
    }
  }

  // Multiplies the Z rows by the inverse of the matrix.
  void add_linear(BitMatrix matrix) {
    for (size_t start = 0; start < qubits_; start += 8) {
      const size_t stop = std::min(start + 8, qubits_);
      make_identity(matrix, start, stop);
      Parities parities = column_of(matrix, start);
      std::fill_n(&parities[start], stop - start, Byte{0});
      for (size_t q = 0; q < qubits_; ++q) {
        for (Word rest = parities[q]; rest != 0; rest &= rest - 1) {
          xor_into(matrix[q], matrix[start + lowest_bit(rest)], matrix.words());
        }
      }
      fan_out(start, stop - start, parities);
    }
  }

  // Appends the Paulis that give the inverse circuit these signs.
  std::vector<GateRow> finish(const Paulis& wanted) && {
    Compressor tracker(qubits_);
    std::vector<Operation> piece;
    for (size_t i = 0; i < rows_.size(); ++i) {
      const auto [gate, a, b] = rows_[i];
      piece.push_back({static_cast<Gate>(gate), static_cast<size_t>(a), static_cast<size_t>(b), 0});
      if (piece.size() < 4096 && i + 1 < rows_.size()) continue;
      checkpoint();
      tracker.apply(std::exchange(piece, {}));
    }
    const Paulis found = tracker.frame().inverse().rows;
    for (size_t r = 0; r < 2 * qubits_; ++r) {
      if (found.phases[r] == wanted.phases[r]) continue;
      add(r < qubits_ ? Gate::kZ : Gate::kX, r % qubits_, r % qubits_);
    }
    return std::move(rows_);
  }

 private:
  // Adds to each qubit a parity of the block, with one gate a qubit: the Four Russians.
  void fan_out(size_t start, size_t width, const Parities& parities) {
    checkpoint();
    const auto targets = qubits_ - static_cast<size_t>(std::ranges::count(parities, 0));
    if (width <= 4 || targets >= walk_.gates.size()) {
      walk(start, width, parities);
      return;
    }
    Parities low = parities;  // Two short walks are cheaper.
    Parities high = parities;
    for (Byte& subset : low) subset &= 15;
    for (Byte& subset : high) subset >>= 4;
    walk(start, 4, low);
    walk(start + 4, width - 4, high);
  }

  void walk(size_t start, size_t width, const Parities& parities) {
    const size_t length = (size_t{1} << width) - 2;
    std::vector<std::vector<size_t>> waiting(length + 1);
    size_t saved = 0;
    for (size_t q = 0; q < qubits_; ++q) {
      if (parities[q] == 0) continue;
      waiting[walk_.places.at(parities[q])].push_back(q);
      saved += ones(parities[q]) - 1;
    }
    if (saved <= length) {  // So sparse that no walk pays.
      for (size_t q = 0; q < qubits_; ++q) {
        for (Word rest = parities[q]; rest != 0; rest &= rest - 1) {
          add(Gate::kCX, start + lowest_bit(rest), q);
        }
      }
      return;
    }
    for (size_t step = 0; step < length; ++step) {
      for (const size_t q : waiting[step]) {
        add(Gate::kCX, start + 7 - static_cast<size_t>(std::countl_zero(parities[q])), q);
      }
      add(Gate::kCX, start + walk_.gates[step].first, start + walk_.gates[step].second);
    }
  }

  // Row additions that leave the identity in the block's own rows and columns.
  void make_identity(BitMatrix& matrix, size_t start, size_t stop) {
    const auto add_row = [&](size_t source, size_t target) {
      xor_into(matrix[target], matrix[source], matrix.words());
      add(Gate::kCX, source, target);
    };
    Parities reduced = column_of(matrix, start);  // as if the pivots so far had reduced every row
    for (size_t q = start; q < stop; ++q) {
      const auto has_pivot = [&](Byte subset) { return (subset & bit(q - start)) != 0; };
      if (!get_bit(matrix[q], q)) {
        size_t source = q + 1;
        while (!has_pivot(reduced.at(source))) ++source;
        add_row(source, q);
        for (size_t earlier = start; earlier < q; ++earlier) {
          if (get_bit(matrix[q], earlier)) add_row(earlier, q);
        }
      }
      for (size_t other = start; other < stop; ++other) {
        if (other != q && get_bit(matrix[other], q)) add_row(q, other);
      }
      for (Byte& subset : reduced) {
        if (has_pivot(subset)) subset ^= byte_of(matrix[q], start);
      }
    }
  }

  size_t qubits_;
  GrayWalk walk_;
  std::vector<GateRow> rows_;
};

}  // namespace

// Exchanging the rows X_q and Z_q of a few qubits gives [[A, B], [C, D]] with an invertible A. That
// is the product [[1, 0], [C/A, 1]] · [[A, 0], [0, 1/Aᵀ]] · [[1, A⁻¹B], [0, 1]].
std::vector<GateRow> synthesize(const Tableau& clifford) {
  const size_t n = clifford.qubits();
  const Paulis wanted = clifford.inverse().rows;
  Paulis rows = wanted;
  // The last bit of each null vector marks a row that depends on the earlier ones.
  const BitMatrix dependent = null_space(rows.x.block(0, n, 0, n).transposed());
  std::vector<size_t> exchanged(dependent.rows(), n - 1);
  for (size_t r = 0; r < exchanged.size(); ++r) {
    while (!get_bit(dependent[r], exchanged[r])) --exchanged[r];
    rows.swap_rows(exchanged[r], n + exchanged[r]);
  }
  const BitMatrix a = rows.x.block(0, n, 0, n);
  const BitMatrix undo = inverse(a).value_or(BitMatrix());
  require(undo.rows() == n, "the tableau is not a Clifford");
  Circuit circuit(n);
  circuit.add_symmetric(undo * rows.z.block(0, n, 0, n));
  circuit.add_linear(a.transposed());
  circuit.hadamards(0, n);
  circuit.add_symmetric(rows.x.block(n, n, 0, n) * undo);
  circuit.hadamards(0, n);
  for (const size_t q : exchanged) circuit.add(Gate::kH, q, q);
  return std::move(circuit).finish(wanted);
}

}  // namespace crmcore
