// A tree's edge cuts the qubits in two. The cut's form tells which pairs of Paulis anticommute on
// one side: it is the sum of x ∧ z over that side, for the vectors x and z of each qubit's X and Z.
// Only gates on the edge change the form, each by one such product, so half its rank is a floor on
// their number. When all forms are zero, every qubit is finished.
#include <algorithm>
#include <array>
#include <tuple>

#include "crmcore/compile/echelon.h"
#include "crmcore/compile/searches.h"

namespace crmcore::compile {
namespace {

// Up to three gates on an edge, and the two-qubit Paulis that they turn into X and Z on its lower
// qubit. The lower qubit is a, and has the two low bits.
struct Move {
  std::vector<ControlledPauli> gates;
  unsigned x, z;
};

// One shortest move for each of the 20 ways to split two qubits' Paulis, the empty move first.
std::vector<Move> list_moves() {
  std::vector<Move> moves{{.gates = {}, .x = kX, .z = kZ}};
  const auto plane = [](const Move& m) { return bit(m.x) | bit(m.z) | bit(m.x ^ m.z); };
  for (size_t known = 0; known < moves.size(); ++known) {
    for (Letter letters = 0; letters < 9; ++letters) {
      const ControlledPauli first{.a = 0, .b = 1, .on_a = letters / 3 + 1, .on_b = letters % 3 + 1};
      Move move = moves[known];
      move.gates.insert(move.gates.begin(), first);
      for (unsigned* pauli : {&move.x, &move.z}) {
        Word string = *pauli;
        first.conjugate(&string);
        *pauli = static_cast<unsigned>(string);
      }
      const auto same = [&](const Move& other) { return plane(other) == plane(move); };
      if (std::none_of(moves.begin(), moves.end(), same)) moves.push_back(move);
    }
  }
  return moves;
}

class Cuts {
 public:
  Cuts(Reduction& reduction, const Couplers::Tree& tree, RandomStream& random)
      : reduction_(reduction), tree_(tree), random_(random) {
    const size_t r = reduction.paulis();
    nodes_.resize(reduction.qubits(),
                  {.below = BitMatrix(r, r), .echelon = Echelon(r, r), .children = {}});
    scratch_ = BitMatrix(16, 128 * reduction.words());
    for (size_t i = tree.order.size(); i-- > 0;) {
      const size_t q = tree.order[i];
      factor(q);
      if (i == 0) break;
      nodes_[tree.parents[q]].children.push_back(q);
      nodes_[tree.parents[q]].below ^= nodes_[q].below;
      add_own_product(q, nodes_[tree.parents[q]].below);
      choose_move(q);
    }
  }

  // Makes the shortest move that lowers a rank, the earliest of those. False if there is none.
  bool step() {
    const auto key = [&](size_t q) {
      const size_t layer = std::max(reduction_.layer(q), reduction_.layer(tree_.parents[q]));
      return std::tuple(nodes_[q].move->gates.size(), layer, nodes_[q].lot);
    };
    size_t lower = nodes_.size();
    for (size_t q = 0; q < nodes_.size(); ++q) {
      if (nodes_[q].move != nullptr && (lower == nodes_.size() || key(q) < key(lower))) lower = q;
    }
    if (lower == nodes_.size()) return false;
    const size_t upper = tree_.parents[lower];
    add_own_product(lower, nodes_[upper].below);
    for (const ControlledPauli& gate : nodes_[lower].move->gates) {
      reduction_.apply({.a = lower, .b = upper, .on_a = gate.on_a, .on_b = gate.on_b});
    }
    add_own_product(lower, nodes_[upper].below);
    factor(upper);
    if (upper != tree_.parents[upper]) choose_move(upper);
    for (const size_t end : {lower, upper}) {
      for (const size_t child : nodes_[end].children) choose_move(child);
    }
    return true;
  }

  [[nodiscard]] std::vector<size_t> pieces() const {
    std::vector<size_t> labels(nodes_.size());
    for (const size_t q : tree_.order) labels[q] = nodes_[q].is_cut ? q : labels[tree_.parents[q]];
    return labels;
  }

 private:
  // A qubit, and the edge to its parent.
  struct Node {
    BitMatrix below;  // the form of its descendants
    Echelon echelon;  // of that form's rows
    std::vector<size_t> children;
    const Move* move = nullptr;  // a shortest one that lowers the edge's rank
    Word lot = 0;                // breaks ties
    bool is_cut = true;          // the edge's form is zero
  };

  void add_own_product(size_t q, BitMatrix& form) const {
    const Word* x = reduction_.vector(q, kX);
    const Word* z = reduction_.vector(q, kZ);
    const size_t words = reduction_.words();
    for_each_bit(x, words, [&](size_t row) { xor_into(form[row], z, words); });
    for_each_bit(z, words, [&](size_t row) { xor_into(form[row], x, words); });
  }

  void factor(size_t q) {
    Node& node = nodes_[q];
    node.echelon.clear();
    for (size_t row = 0; row < node.below.rows(); ++row) node.echelon.insert(node.below[row], row);
  }

  // Adding x ∧ z to a form F raises its rank if x and z are independent modulo F's image, and
  // lowers it if x = F u, z is in the image too, and u · z = 1.
  void choose_move(size_t q) {
    Node& node = nodes_[q];
    const size_t words = reduction_.words();
    std::array<const Word*, 4> vectors{};
    std::array<Word, 16> pairings{};  // bit k: u · vectors[k]
    Word in_image = 1;
    for (size_t k = 0; k < 4; ++k) {
      vectors[k] = reduction_.vector(k < 2 ? q : tree_.parents[q], k % 2 == 0 ? kX : kZ);
    }
    for (size_t k = 0; k < 4; ++k) {
      Word* row = scratch_[bit(k)];
      for (size_t w = 0; w < 2 * words; ++w) row[w] = w < words ? vectors[k][w] : 0;
      node.echelon.reduce(row);
      for (size_t j = 0; j < 4; ++j) pairings[bit(k)] |= dot(row + words, vectors[j], words) << j;
      for (size_t rest = 0; rest < bit(k); ++rest) {
        Word* sum = scratch_[bit(k) + rest];
        for (size_t w = 0; w < words; ++w) sum[w] = row[w] ^ scratch_[rest][w];
        pairings[bit(k) + rest] = pairings[bit(k)] ^ pairings[rest];
        if (is_zero(sum, words)) in_image |= bit(bit(k) + rest);
      }
    }
    const auto half_rank = [&](const Move& move) {
      const Word inside = in_image & (bit(move.x) | bit(move.z) | bit(move.x ^ move.z));
      const size_t before = node.echelon.rank() / 2;
      if (inside == 0) return before + 1;
      if ((inside & (inside - 1)) == 0) return before;
      return before - parity(pairings[move.x] & move.z);
    };
    static const std::vector<Move> moves = list_moves();
    const size_t now = half_rank(moves[0]);
    std::array<const Move*, 9> found{};
    size_t count = 0;
    for (const Move& move : moves) {
      if (count > 0 && move.gates.size() > found[0]->gates.size()) break;
      if (half_rank(move) < now) found[count++] = &move;
    }
    node.is_cut = now == 0;
    node.move = count == 0 ? nullptr : found[random_.word() % count];
    if (count > 0) node.lot = random_.word();
  }

  Reduction& reduction_;
  const Couplers::Tree& tree_;
  RandomStream& random_;
  std::vector<Node> nodes_;
  BitMatrix scratch_;  // for each two-qubit Pauli, its vector modulo the image, and u
};

}  // namespace

std::vector<size_t> lower_cuts(Reduction& reduction, const Couplers::Tree& tree,
                               RandomStream& random) {
  Cuts cuts(reduction, tree, random);
  while (cuts.step()) {
  }
  return cuts.pieces();
}

}  // namespace crmcore::compile
