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
  // A strip is a column of cache lines, which no hardware prefetcher follows.
  const bool is_wide = sizeof(Vector) == sizeof(Words) && target.stride > 8;
  const size_t ahead = target.count * target.stride;  // to the next band of rows
  for (size_t w = 0; w < width; w += sizeof(Vector) / sizeof(Word)) {
    for (size_t group = 0; group < 16; ++group) {
      Vector* table = tables[group];
      table[0] = Vector{};
#pragma GCC unroll 4
      for (size_t b = 0; b < 4; ++b) {
        const size_t r = 4 * group + b;
        Vector row{};
        if (r < source.count) {
          row = load<Vector>(source.data + r * source.stride + w);
          if (is_wide) __builtin_prefetch(source.data + r * source.stride + w + 8, 0, 2);
        }
        const size_t half = size_t{1} << b;
#pragma GCC unroll 8
        for (size_t j = 0; j < half; ++j) table[half + j] = table[j] ^ row;
      }
    }
    for (size_t i = 0; i < target.count; ++i) {
      const Word selector = selectors[i * selector_stride];
      Word* place = target.data + i * target.stride + w;
      auto sum = load<Vector>(place);
      if (is_wide) __builtin_prefetch(w + 8 < width ? place + 8 : place - w + ahead, 0, 2);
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

void select_columns(MutableRows out, const Word* mask, const Word* inside, const Word* outside) {
  with_row_vector(out.stride, [&]<class Vector>(Vector) {
    for (size_t row = 0; row < out.count * out.stride; row += out.stride) {
      for (size_t w = 0; w < out.stride; w += sizeof(Vector) / sizeof(Word)) {
        const auto chosen = load<Vector>(mask + w);
        store(out.data + row + w, (load<Vector>(inside + row + w) & chosen) |
                                      (load<Vector>(outside + row + w) & ~chosen));
      }
    }
  });
}

// No row moves and no branch depends on a random bit, which would be mispredicted half the time.
PanelPivots eliminate_panel(Panel panel, size_t columns) {
  constexpr size_t kWindow = 16;  // rows searched at once
  PanelPivots pivots{};
  size_t first = 0;  // No candidate is left before this row, a multiple of 8.
  for (size_t column = 0; column < columns; ++column) {
    while (first < panel.rows && panel.candidates[first / 8] == 0) first += 8;
    size_t window = first;
    Word hits = 0;
    for (; hits == 0 && window < panel.rows; window += kWindow) {
      for (size_t i = 0; i < kWindow; i += kLanes) {
        hits |= lane_signs(load<Words>(panel.words + window + i) << (63 - column)) << i;
      }
      hits &= Word{panel.candidates[window / 8]} | Word{panel.candidates[window / 8 + 1]} << 8;
    }
    if (hits == 0) continue;
    const size_t row = window - kWindow + lowest_bit(hits);
    panel.candidates[row / 8] ^= static_cast<std::uint8_t>(1 << (row % 8));
    const Word pivot = panel.words[row];
    const Word own = panel.history[row];
    const Word added = own | Word{1} << pivots.count;
    for (size_t i = 0; i < panel.rows; i += kLanes) {
      const auto words = load<Words>(panel.words + i);
      const Words hit = -((words >> column) & 1);
      store(panel.words + i, words ^ (hit & pivot));
      store(panel.history + i, load<Words>(panel.history + i) ^ (hit & added));
    }
    panel.words[row] = pivot;
    panel.history[row] = own;
    pivots.rows[pivots.count] = row;
    pivots.columns |= Word{1} << column;
    ++pivots.count;
  }
  return pivots;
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

unsigned multiply_paulis(Word selector, ConstRows xs, const Word* zs, const std::uint8_t* phases,
                         Word* x, Word* z) {
  unsigned phase = 0;
  with_row_vector(xs.stride, [&]<class Vector>(Vector) {
    Vector crossings{};  // Each Z that moves right past an X costs a sign.
    for (size_t w = 0; w < xs.stride; w += sizeof(Vector) / sizeof(Word)) {
      auto sum_x = load<Vector>(x + w);
      auto sum_z = load<Vector>(z + w);
      phase = 0;
      for (Word rest = selector; rest != 0; rest &= rest - 1) {
        const size_t r = lowest_bit(rest);
        const auto row_x = load<Vector>(xs.data + r * xs.stride + w);
        phase += phases[r];
        crossings ^= sum_z & row_x;
        sum_x ^= row_x;
        sum_z ^= load<Vector>(zs + r * xs.stride + w);
      }
      store(x + w, sum_x);
      store(z + w, sum_z);
    }
    phase += 2 * static_cast<unsigned>(parity(crossings));
  });
  return phase & 3;
}
