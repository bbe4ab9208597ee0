// Kernels over GF(2).

template <class Vector>
void add_one_by_one(MutableRows target, const Word* selectors, size_t selector_stride,
                    ConstRows source, size_t width) {
  for (size_t i = 0; i < target.count; ++i) {
    const Word selector = selectors[i * selector_stride];
    if (selector == 0) continue;
    for (size_t w = 0; w < width; w += sizeof(Vector) / sizeof(Word)) {
      Word* place = target.data + i * target.stride + w;
      auto sum = load<Vector>(place);
      for (Word rest = selector; rest != 0; rest &= rest - 1) {
        sum ^= load<Vector>(source.data + lowest_bit(rest) * source.stride + w);
      }
      store(place, sum);
    }
  }
}

// The method of the Four Russians. Groups of four rows keep the tables of a strip (16 KB) in L1.
template <class Vector>
void add_from_tables(MutableRows target, const Word* selectors, size_t selector_stride,
                     ConstRows source, size_t width) {
  Vector tables[16][16];
  for (size_t w = 0; w < width; w += sizeof(Vector) / sizeof(Word)) {
    for (size_t group = 0; group < 16; ++group) {
      Vector* table = tables[group];
      table[0] = Vector{};
      for (size_t b = 0; b < 4; ++b) {
        const size_t r = 4 * group + b;
        const Vector row =
            r < source.count ? load<Vector>(source.data + r * source.stride + w) : Vector{};
        for (size_t j = 0; j < size_t{1} << b; ++j) table[(size_t{1} << b) + j] = table[j] ^ row;
      }
    }
    for (size_t i = 0; i < target.count; ++i) {
      const Word selector = selectors[i * selector_stride];
      Word* place = target.data + i * target.stride + w;
      auto sum = load<Vector>(place);
#pragma GCC unroll 16
      for (size_t group = 0; group < 16; ++group)
        sum ^= tables[group][(selector >> 4 * group) & 15];
      store(place, sum);
    }
  }
}

void add_combinations(MutableRows target, const Word* selectors, size_t selector_stride,
                      ConstRows source, size_t width) {
  // A row added one by one costs about two look-ups.
  const size_t table_cost = 256 + 16 * target.count;
  size_t direct_cost = 0;
  for (size_t i = 0; i < target.count && direct_cost <= table_cost; ++i) {
    direct_cost += 2 * static_cast<size_t>(__builtin_popcountll(selectors[i * selector_stride]));
  }
  if (direct_cost == 0) return;
  with_row_vector(width, [&]<class Vector>(Vector) {
    const auto add = direct_cost <= table_cost ? add_one_by_one<Vector> : add_from_tables<Vector>;
    add(target, selectors, selector_stride, source, width);
  });
}

void clear_column(Word* panel, Word* history, size_t count, size_t column, Word pivot,
                  Word pivot_history) {
  const auto clear = [&]<class Vector>(Vector, size_t i) {
    const auto rows = load<Vector>(panel + i);
    const Vector hit = -((rows >> column) & 1);
    store(panel + i, rows ^ (hit & pivot));
    store(history + i, load<Vector>(history + i) ^ (hit & pivot_history));
  };
  // Counting from the end keeps the vectors in place while the start advances row by row, so
  // each load is forwarded from one earlier store.
  size_t i = count;
  for (; i >= kLanes; i -= kLanes) clear(Words{}, i - kLanes);
  for (; i > 0; --i) clear(Word{}, i - 1);
}

template <size_t Size, class Vector>
void exchange_quadrants(Word* block) {
  constexpr Word kLow = ~Word{0} / ((Word{1} << Size) + 1);
  for (size_t start = 0; start < 64; start += 2 * Size) {
    for (size_t i = start; i < start + Size; i += sizeof(Vector) / sizeof(Word)) {
      const auto upper = load<Vector>(block + i);
      const auto lower = load<Vector>(block + i + Size);
      const Vector difference = ((upper >> Size) ^ lower) & kLow;
      store(block + i, upper ^ (difference << Size));
      store(block + i + Size, lower ^ difference);
    }
  }
}

void transpose_block(Word* block) {
  exchange_quadrants<32, Words>(block);
  exchange_quadrants<16, Words>(block);
  exchange_quadrants<8, Words>(block);
  exchange_quadrants<4, Words4>(block);
  exchange_quadrants<2, Words2>(block);
  exchange_quadrants<1, Word>(block);
}

unsigned multiply_paulis(const Word* selector, ConstRows xs, const Word* zs,
                         const std::uint8_t* phases, Word* x, Word* z) {
  unsigned phase = 0;
  with_row_vector(xs.stride, [&]<class Vector>(Vector) {
    Vector crossings{};  // Each Z that moves right past an X costs a sign.
    for (size_t first = 0; first < xs.count; first += 64) {
      for (Word rest = selector[first / 64]; rest != 0; rest &= rest - 1) {
        const size_t r = first + lowest_bit(rest);
        phase += phases[r];
        for (size_t w = 0; w < xs.stride; w += sizeof(Vector) / sizeof(Word)) {
          const auto row_x = load<Vector>(xs.data + r * xs.stride + w);
          const auto old_z = load<Vector>(z + w);
          crossings ^= old_z & row_x;
          store(x + w, load<Vector>(x + w) ^ row_x);
          store(z + w, old_z ^ load<Vector>(zs + r * xs.stride + w));
        }
      }
    }
    phase += 2 * static_cast<unsigned>(parity(crossings));
  });
  return phase & 3;
}

template <size_t Width>
void narrow_parities(ConstRows masks, Word offsets, const std::uint8_t* shots, size_t shot_bytes,
                     size_t count, Word* out) {
  const auto pass = [&](size_t r, auto finish) {
    Word mask[Width];
    __builtin_memcpy(mask, masks.data + r * Width, sizeof(mask));
    const std::uint8_t* shot = shots;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; ++i, shot += shot_bytes) {
      Word sum = 0;
      for (size_t w = 0; w < Width; ++w) sum ^= mask[w] & load<Word>(shot + 8 * w);
      finish(out[i], parity(sum), shot);
    }
  };
  // The first pass waits for memory, and hardware prefetchers stop at the end of a page.
  pass(0, [&](Word& place, Word value, const std::uint8_t* shot) {
    __builtin_prefetch(shot + 2048);
    place = offsets ^ value;
  });
  for (size_t r = 1; r < masks.count; ++r) {
    pass(r, [&](Word& place, Word value, const std::uint8_t*) { place ^= value << r; });
  }
}

void parities(ConstRows masks, Word offsets, const std::uint8_t* shots, size_t shot_bytes,
              size_t count, Word* out) {
  if (masks.stride <= 4) {
    const auto narrow = masks.stride == 1   ? narrow_parities<1>
                        : masks.stride == 2 ? narrow_parities<2>
                                            : narrow_parities<4>;
    narrow(masks, offsets, shots, shot_bytes, count, out);
    return;
  }
  for (size_t i = 0; i < count; ++i) {
    out[i] = offsets;
    for (size_t r = 0; r < masks.count; ++r) {
      Words sum{};
      for (size_t w = 0; w < masks.stride; w += kLanes) {
        sum ^= load<Words>(masks.data + r * masks.stride + w) &
               load<Words>(shots + i * shot_bytes + 8 * w);
      }
      out[i] ^= parity(sum) << r;
    }
  }
}

size_t count_nonzero(const Word* words, size_t count) {
  size_t found = 0;
  for (size_t i = 0; i < count; ++i) found += (words[i] | -words[i]) >> 63;
  return found;
}
