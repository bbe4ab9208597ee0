// Kernels for a core in two halves.

// The four real sums of a complex dot product. Apart, they hide the latency of the additions.
struct Products {
  Reals real_real, imag_imag, real_imag, imag_real;

  [[gnu::always_inline]] void add(Parts u, Parts v) {
    real_real += u.real * v.real;
    imag_imag += u.imag * v.imag;
    real_imag += u.real * v.imag;
    imag_real += u.imag * v.real;
  }
  [[nodiscard, gnu::always_inline]] Parts total() const {
    return {.real = real_real + imag_imag, .imag = real_imag - imag_real};
  }
};

// Terms of either sign have sums of their own, so no sign is applied inside the loop. `pick` loads
// a vector of u with its lanes exchanged.
template <class Pick>
[[gnu::always_inline]] inline Parts dot_by_lanes(ConstSplit u, ConstSplit v, Word x, Word signs,
                                                 size_t count, Pick pick) {
  const auto add = [&](Products& sums, size_t i) {
    sums.add({.real = pick(u.real + (i ^ x)), .imag = pick(u.imag + (i ^ x))},
             {.real = load<Reals>(v.real + i), .imag = load<Reals>(v.imag + i)});
  };
  Products even{};
  Products odd{};
  if (count == kLanes) {
    add(even, 0);
    return even.total();
  }
  const size_t place = lowest_bit(signs | count / 2);
  const Word partner = Word{1} << place;
  for (size_t i = 0; i < count; i = ((i | partner) + kLanes) & ~partner) {
    const size_t first = i | parity(i & signs) << place;
    add(even, first);
    add(odd, first ^ partner);
  }
  const double sign = signs == 0 ? 1 : -1;
  return {.real = even.total().real + sign * odd.total().real,
          .imag = even.total().imag + sign * odd.total().imag};
}

// A long sum pays for a branch to a loop whose exchange of lanes is fixed.
template <size_t X = 0>
Parts long_dot(ConstSplit u, ConstSplit v, Word x, Word signs, size_t count) {
  if constexpr (X + 1 < kLanes) {
    if (x % kLanes != X) return long_dot<X + 1>(u, v, x, signs, count);
  }
  return dot_by_lanes(u, v, x ^ X, signs, count,
                      [](const double* from) { return exchange<X>(load<Reals>(from)); });
}

// Lane i times (-1)^(i·signs).
[[gnu::always_inline]] inline Reals with_lane_signs(Reals v, Word signs) {
  const Words chosen = lane_numbers() & signs;
  const Words flips = (chosen ^ chosen >> 1 ^ chosen >> 2) << 63;
  return __builtin_bit_cast(Reals, __builtin_bit_cast(Words, v) ^ flips);
}

Amplitude signed_dot(ConstSplit u, ConstSplit v, Word x, Word signs, size_t count) {
  constexpr size_t kLong = 32 * kLanes;
  if (count < kLanes) {
    Amplitude sum{};
    for (size_t i = 0; i < count; ++i) {
      const double sign = 1 - 2 * static_cast<double>(parity(i & signs));
      sum.real += sign * (u.real[i ^ x] * v.real[i] + u.imag[i ^ x] * v.imag[i]);
      sum.imag += sign * (u.real[i ^ x] * v.imag[i] - u.imag[i ^ x] * v.real[i]);
    }
    return sum;
  }
  const Word outer = (count - 1) & ~Word{kLanes - 1};
  const Words index = lane_numbers() ^ (x % kLanes);
  const Parts sums =
      count >= kLong ? long_dot(u, v, x, signs & outer, count)
                     : dot_by_lanes(u, v, x & outer, signs & outer, count,
                                    [index](const double* at) { return pick_from_one(at, index); });
  return {.real = sum_lanes(with_lane_signs(sums.real, signs)),
          .imag = sum_lanes(with_lane_signs(sums.imag, signs))};
}

void signed_copy(ConstSplit in, Amplitude weight, Word signs, size_t count, MutableSplit out) {
  const Reals weight_real = with_lane_signs(Reals{} + weight.real, signs);
  const Reals weight_imag = with_lane_signs(Reals{} + weight.imag, signs);
  constexpr double kSigns[2] = {1, -1};
  for (size_t i = 0; i < count; i += kLanes) {
    const double sign = kSigns[parity(i & signs)];
    const Reals real = load<Reals>(in.real + i) * sign;
    const Reals imag = load<Reals>(in.imag + i) * sign;
    store(out.real + i, real * weight_real - imag * weight_imag);
    store(out.imag + i, real * weight_imag + imag * weight_real);
  }
}

Word intersect_rows(const Word* const* rows, size_t count, Word* out) {
  constexpr size_t kStep = 4 * kLanes;
  Word occupied = 0;
  for (size_t w = 0; w < kSieveWords; w += kStep) {
    Words common[4] = {~Words{}, ~Words{}, ~Words{}, ~Words{}};
    for (size_t r = 0; r < count; ++r) {
#pragma GCC unroll 4
      for (size_t j = 0; j < 4; ++j) common[j] &= load<Words>(rows[r] + w + j * kLanes);
    }
#pragma GCC unroll 4
    for (size_t j = 0; j < 4; ++j) {
      store(out + w + j * kLanes, common[j]);
      occupied |= lane_signs(common[j] | -common[j]) << (w + j * kLanes);
    }
  }
  return occupied;
}
