// An amplitude reads the table T at t ^ E y for all y, which is a coset scattered over the memory.
// So the outcomes are sorted by coset, and each coset is copied once into a contiguous block.
#pragma once

#include <functional>

#include "crmcore/cores/core_transform.h"
#include "crmcore/gf2/word_map.h"

namespace crmcore {

// Number `index` of the caller's outcomes, and where its t lies.
struct Visit {
  Word place, index;
};

// For a visit with t: entry y ^ offset of `conjugates` is the conjugate of T[t ^ E y].
struct Coset {
  ConstSplit conjugates;
  Word offset;
};

class Cosets {
 public:
  // The cosets that share their cache lines of the table, and so are copied together.
  class Block {
   public:
    [[nodiscard]] Coset of(const Visit& visit) const {
      const size_t start = ((visit.place >> terms_bits_) & spread_mask_) * stride_;
      return {.conjugates = {.real = &real_[start], .imag = &imag_[start]},
              .offset = visit.place & low_bits(terms_bits_)};
    }

   private:
    friend Cosets;
    Buffer<double> real_, imag_;
    size_t terms_bits_ = 0, stride_ = 0;
    Word spread_mask_ = 0, number_ = ~Word{0};
  };
  // Gets visits of one block, and the number of its worker.
  using Task = std::function<void(const Block&, std::span<const Visit>, size_t)>;

  static constexpr Word kSkipped = ~Word{0};

  Cosets() = default;
  // `columns` are those of E. The table must outlive this object.
  Cosets(ConstSplit table, size_t table_bits, std::span<const Word> columns);

  // The places of all t are the subsets of these bits.
  [[nodiscard]] Word place_bits() const { return place_bits_; }
  [[nodiscard]] Word shift(Word y) const { return shift_(y); }  // E y

  // Visits for the outcomes below `count`. Those come together whose offsets in one coset differ
  // in the lowest `free_bits` alone. outcome(i) is called once, and has t in its low bits, or is
  // kSkipped.
  [[nodiscard]] Buffer<Visit> sorted(size_t count, size_t free_bits, size_t threads,
                                     const std::function<Word(size_t)>& outcome) const;
  // Divides sorted visits into tasks, in a way that does not depend on `threads`. Those that
  // came together stay so, unless they are thousands.
  void run(std::span<const Visit> visits, size_t free_bits, size_t threads, const Task& task) const;

 private:
  [[nodiscard]] Word block_of(const Visit& visit) const {
    return visit.place >> (terms_bits_ + spread_bits_);
  }
  void gather(Word number, size_t threads, Block& block) const;

  // A place is, from its lowest bit: the offset, the coset in its block, the block's number.
  ConstSplit table_{};
  size_t terms_bits_ = 0, spread_bits_ = 0;
  WordMap shift_, place_, origin_;  // the last takes a block's number to one of its t
  Word place_bits_ = 0;
};

}  // namespace crmcore
