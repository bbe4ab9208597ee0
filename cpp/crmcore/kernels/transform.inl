// From amplitudes to probabilities: permute and phase, transform, square.

// Stages that one pass does in registers: radix 16 needs the 32 registers of AVX-512.
constexpr size_t kStagesPerPass = kLanes == 8 ? 4 : 3;
// 16 KB, half of the smallest L1 in use.
constexpr size_t kL1Doubles = 2048;

template <size_t Bit>
[[gnu::always_inline]] inline Reals lane_butterfly(Reals v) {
  Reals signs{};
  for (size_t lane = 0; lane < kLanes; ++lane) signs[lane] = (lane & Bit) != 0 ? -1.0 : 1.0;
  return v * signs + exchange<Bit>(v);
}

[[gnu::always_inline]] inline Reals lane_butterflies(Reals v, Word bits) {
  if ((bits & 1) != 0) v = lane_butterfly<1>(v);
  if ((bits & 2) != 0) v = lane_butterfly<2 % kLanes>(v);
  if ((bits & 4) != 0) v = lane_butterfly<4 % kLanes>(v);
  return v;
}

[[gnu::always_inline]] inline Reals load_with_butterflies(const double* from, Word bits) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  // Loading each half twice saves the slow permutation across the halves.
  if ((bits & 2) != 0) {
    const Reals low = _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(from));
    const Reals high = _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(from + 2));
    return lane_butterflies(high * Reals{1, 1, -1, -1} + low, bits & 1);
  }
#endif
  return lane_butterflies(load<Reals>(from), bits);
}

// Does the stages for `Stages` index bits above the lanes, and for the given bits inside them.
// Calls sink(index, vector) with each result.
template <size_t Stages, class Sink>
[[gnu::always_inline]] inline void butterflies(const double* data, size_t size, Word bits,
                                               Word lane_bits, Sink sink) {
  constexpr size_t kRadix = size_t{1} << Stages;
  size_t offsets[kRadix] = {0};
  Word rest = bits;
  for (size_t half = 1; half < kRadix; half *= 2, rest &= rest - 1) {
    for (size_t j = 0; j < half; ++j) offsets[half + j] = offsets[j] + (rest & -rest);
  }
  for (size_t i = 0; i < size; i = ((i | bits) + kLanes) & ~bits) {
    Reals v[kRadix];
#pragma GCC unroll 16
    for (size_t j = 0; j < kRadix; ++j) {
      v[j] = load_with_butterflies(data + i + offsets[j], lane_bits);
    }
#pragma GCC unroll 4
    for (size_t stage = 0; stage < Stages; ++stage) {
      const size_t half = size_t{1} << stage;
#pragma GCC unroll 16
      for (size_t j = 0; j < kRadix; ++j) {
        if ((j & half) != 0) continue;
        const Reals sum = v[j] + v[j + half];
        v[j + half] = v[j] - v[j + half];
        v[j] = sum;
      }
    }
#pragma GCC unroll 16
    for (size_t j = 0; j < kRadix; ++j) sink(i + offsets[j], v[j]);
  }
}

enum class Lanes : std::uint8_t { kNone, kSome, kAll };

template <size_t Stages, Lanes Which>
void walsh_pass(double* data, size_t size, Word bits, Word lane_bits) {
  if (Which != Lanes::kSome) lane_bits = Which == Lanes::kAll ? kLanes - 1 : 0;
  butterflies<Stages>(data, size, bits, lane_bits,
                      [data](size_t index, Reals v) { store(data + index, v); });
}

template <size_t Stages>
void choose_walsh_pass(double* data, size_t size, Word bits, Word lane_bits) {
  if constexpr (Stages > 0) {
    if (static_cast<size_t>(__builtin_popcountll(bits)) < Stages) {
      choose_walsh_pass<Stages - 1>(data, size, bits, lane_bits);
      return;
    }
  }
  const auto pass = lane_bits == 0            ? walsh_pass<Stages, Lanes::kNone>
                    : lane_bits == kLanes - 1 ? walsh_pass<Stages, Lanes::kAll>
                                              : walsh_pass<Stages, Lanes::kSome>;
  pass(data, size, bits, lane_bits);
}

void walsh_passes(double* data, size_t size, Word bits, size_t stages_per_pass) {
  while (bits != 0) {
    const Word lane_bits = bits & (kLanes - 1);
    Word rest = bits ^ lane_bits;
    for (size_t stage = 0; stage < stages_per_pass; ++stage) rest &= rest - 1;
    choose_walsh_pass<kStagesPerPass>(data, size, bits ^ lane_bits ^ rest, lane_bits);
    bits = rest;
  }
}

void walsh(double* data, size_t size, Word bits) {
  if (size < kLanes) {
    Reals v{};
    __builtin_memcpy(&v, data, size * sizeof(double));
    v = lane_butterflies(v, bits);
    __builtin_memcpy(data, &v, size * sizeof(double));
    return;
  }
  const size_t chunk = size < kL1Doubles ? size : kL1Doubles;
  // Strides of 4 KB and more share one L1 set, which has eight ways.
  constexpr size_t kOuterStages = 3;
  Word inner = bits & (chunk - 1);
  const auto stages = [](Word some) { return static_cast<size_t>(__builtin_popcountll(some)); };
  const size_t spare = (kOuterStages - stages(bits ^ inner) % kOuterStages) % kOuterStages;
  // A stage that would have a pass to itself joins an outer pass that has room.
  if (spare > 0 && stages(inner / kLanes) % kStagesPerPass == 1) {
    inner ^= Word{1} << (63 - __builtin_clzll(inner));
  }
  for (size_t start = 0; start < size; start += chunk) {
    walsh_passes(data + start, chunk, inner, kStagesPerPass);
  }
  walsh_passes(data, size, bits ^ inner, kOuterStages);
}

void walsh_eight_rows(const double* in, size_t step, size_t width, double* out) {
  const size_t step_bits = lowest_bit(step);
  butterflies<3>(in, width, 7 * step, 0, [=](size_t index, Reals v) {
    store(out + (index >> step_bits) * width + (index & (step - 1)), v);
  });
}

template <size_t Stages>
double fourth_powers_after(double* data, size_t size) {
  const size_t stride = size >> Stages;
  walsh(data, size, stride - 1);
  Reals sums[4] = {};  // Four chains, taken in turn, hide the latency of the additions.
  butterflies<Stages>(data, size, size - stride, 0, [&sums](size_t /*index*/, Reals v) {
    const Reals sum = sums[0] + (v * v) * (v * v);
    for (size_t chain = 0; chain < 3; ++chain) sums[chain] = sums[chain + 1];
    sums[3] = sum;
  });
  return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

// The last pass takes the stages that outgrow L1, as far as it can, and stores nothing.
double walsh_fourth_powers(double* data, size_t size) {
  if (size == 2 * kL1Doubles) return fourth_powers_after<1>(data, size);
  if (size == 4 * kL1Doubles) return fourth_powers_after<2>(data, size);
  return fourth_powers_after<3>(data, size);
}

void load_tiles(const double* in, const Tile* tiles, size_t count, const Word* offsets,
                MutableSplit out) {
  const auto lane_offsets = load<Words>(offsets);
  // Applies the lowest bit of each lane of `signs`, and moves on to the bits of the next vector.
  const auto take_signs = [](Reals v, Words& signs) {
    const Words flipped = __builtin_bit_cast(Words, v) ^ signs << 63;
    signs >>= kLanes;
    return __builtin_bit_cast(Reals, flipped);
  };
  for (size_t t = 0; t < count; ++t) {
    const Tile tile = tiles[t];
    Words real_signs = tile.real_signs >> lane_numbers();
    Words imag_signs = tile.imag_signs >> lane_numbers();
    for (size_t i = 0; i < 64; i += kLanes) {
      const Parts parts = pick_parts(in, tile.source ^ offsets[i], lane_offsets);
      store(out.real + 64 * t + i, take_signs(parts.real, real_signs));
      store(out.imag + 64 * t + i, take_signs(parts.imag, imag_signs));
    }
  }
}

double squares(ConstSplit in, size_t size, double scale, double* out) {
  const auto square = [&]<class Vector>(Vector& sum, size_t i) {
    const auto real = load<Vector>(in.real + i);
    const auto imag = load<Vector>(in.imag + i);
    const Vector probability = (real * real + imag * imag) * scale;
    store(out + i, probability);
    sum += probability * probability;
  };
  Reals sums[2] = {};
  double tail = 0;
  size_t i = 0;
  for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
    square(sums[0], i);
    square(sums[1], i + kLanes);
  }
  for (; i < size; ++i) square(tail, i);
  return sum_lanes(sums[0] + sums[1]) + tail;
}
