// Kernels over shots: packing, and parities.

// Bit i of the result is the highest bit of byte i.
[[gnu::always_inline]] inline Word byte_signs(Words v) {
#ifdef __AVX512F__
  return _mm512_movepi8_mask(__builtin_bit_cast(__m512i, v));
#elif defined(__AVX2__)
  return static_cast<std::uint32_t>(_mm256_movemask_epi8(__builtin_bit_cast(__m256i, v)));
#elif defined(__SSE2__)
  return static_cast<std::uint32_t>(_mm_movemask_epi8(__builtin_bit_cast(__m128i, v)));
#else
  const Words gathered = ((v >> 7) & 0x0101010101010101) * 0x0102040810204080 >> 56;
  return gathered[0] | gathered[1] << 8;
#endif
}

Word pack_plane(const std::uint8_t* entries, size_t rows, size_t columns, size_t plane,
                size_t row_bytes, std::uint8_t* out) {
  const size_t last = (columns - 1) / 64;
  const Word last_bits = ~Word{0} >> (64 * last + 64 - columns);
  Words seen{};
  const auto word_at = [&](const std::uint8_t* from) {
    Word word = 0;
    for (size_t i = 0; i < 64; i += sizeof(Words)) {
      const auto bytes = load<Words>(from + i);
      seen |= bytes;
      word |= byte_signs(bytes << (7 - plane)) << i;
    }
    return word;
  };
  for (size_t r = 0; r < rows; ++r, entries += columns, out += row_bytes) {
    for (size_t w = 0; w < last; ++w) store(out + 8 * w, word_at(entries + 64 * w));
    store(out + 8 * last, word_at(entries + 64 * last) & last_bits);
  }
  Word folded = 0;
  for (size_t lane = 0; lane < kLanes; ++lane) folded |= seen[lane];
  for (size_t shift = 32; shift >= 8; shift /= 2) folded |= folded >> shift;
  return folded & 0xFF;
}

// Narrow shots are turned sideways, so that lane i of every vector belongs to shot i.
constexpr size_t kShots = 2 * kLanes;
using Halves = std::uint32_t __attribute__((vector_size(4 * kShots)));

// One piece of 16 bytes every `step` bytes.
[[gnu::always_inline]] inline Halves load_pieces(const std::uint8_t* from, size_t step) {
#ifdef __AVX2__
  const auto pair = [&](const std::uint8_t* at) {
    return _mm256_inserti128_si256(_mm256_zextsi128_si256(load<__m128i>(at)),
                                   load<__m128i>(at + step), 1);
  };
#ifdef __AVX512F__
  const __m512i low = _mm512_castsi256_si512(pair(from));
  return __builtin_bit_cast(Halves, _mm512_maskz_inserti64x4(0xFF, low, pair(from + 2 * step), 1));
#else
  return __builtin_bit_cast(Halves, pair(from));
#endif
#else
  static_cast<void>(step);
  return load<Halves>(from);
#endif
}

// In each piece, the lanes (A, B, C, D) of (a, b), where 4 to 7 are those of b.
template <size_t A, size_t B, size_t C, size_t D, size_t... Lane>
[[gnu::always_inline]] inline Halves mix(Halves a, Halves b, std::index_sequence<Lane...> /*all*/) {
  constexpr size_t kPicks[] = {A, B, C, D};
  return __builtin_shufflevector(
      a, b, (Lane / 4 * 4 + kPicks[Lane % 4] % 4 + kPicks[Lane % 4] / 4 * kShots)...);
}

// out[j] gets bytes 4 j to 4 j + 3 of each of kShots shots.
[[gnu::always_inline]] inline void load_sideways(const std::uint8_t* shots, size_t shot_bytes,
                                                 Halves* out) {
  constexpr std::make_index_sequence<kShots> kAll;
  Halves v[4];
  for (size_t j = 0; j < 4; ++j) v[j] = load_pieces(shots + j * shot_bytes, 4 * shot_bytes);
  const Halves low[] = {mix<0, 4, 1, 5>(v[0], v[1], kAll), mix<0, 4, 1, 5>(v[2], v[3], kAll)};
  const Halves high[] = {mix<2, 6, 3, 7>(v[0], v[1], kAll), mix<2, 6, 3, 7>(v[2], v[3], kAll)};
  out[0] = mix<0, 1, 4, 5>(low[0], low[1], kAll);
  out[1] = mix<2, 3, 6, 7>(low[0], low[1], kAll);
  out[2] = mix<0, 1, 4, 5>(high[0], high[1], kAll);
  out[3] = mix<2, 3, 6, 7>(high[0], high[1], kAll);
}

// Takes at most 32 masks of `Width` words. Returns how many shots it did.
template <size_t Width>
size_t narrow_parities(ConstRows masks, Word offsets, const std::uint8_t* shots, size_t shot_bytes,
                       size_t count, Word* out) {
  using Wide = Word __attribute__((vector_size(8 * kShots)));
  // A piece is longer than one word, so enough shots must follow to cover its second half.
  const size_t spare = Width == 1 ? (7 + shot_bytes) / shot_bytes : 0;
  const auto* mask_bytes = reinterpret_cast<const std::uint8_t*>(masks.data);
  size_t i = 0;
  for (; i + kShots + spare <= count; i += kShots, shots += kShots * shot_bytes) {
    // Hardware prefetchers stop at the end of a page.
    for (size_t line = 0; line < 8 * Width * kShots; line += 64) {
      __builtin_prefetch(shots + 2048 + line);
    }
    Halves parts[2 * Width + 2];
    for (size_t w = 0; w < Width; w += 2) load_sideways(shots + 8 * w, shot_bytes, parts + 2 * w);
    const auto masked = [&](size_t r) {
      Halves sum{};
#pragma GCC unroll 8
      for (size_t j = 0; j < 2 * Width; ++j) {
        sum ^= parts[j] & load<std::uint32_t>(mask_bytes + 8 * Width * r + 4 * j);
      }
      return sum;
    };
    const auto folded = [](Halves v, unsigned down_to) {
#pragma GCC unroll 5
      for (unsigned shift = 16; shift >= down_to; shift /= 2) v ^= v >> shift;
      return v;
    };
    size_t r = masks.count;
    Halves found = r % 2 == 0 ? Halves{} : folded(masked(--r), 1) & 1;
    for (; r > 0; r -= 2) {  // Two masks share their folding, in the even and the odd bits.
      const Halves even = masked(r - 2);
      const Halves odd = masked(r - 1);
      const Halves both = ((even ^ even >> 1) & 0x55555555U) | ((odd ^ odd << 1) & 0xAAAAAAAAU);
      found = found << 2 | (folded(both, 2) & 3);
    }
    const Wide result = __builtin_convertvector(found, Wide) ^ offsets;
    __builtin_memcpy(out + i, &result, sizeof(result));
  }
  return i;
}

void parities(ConstRows masks, Word offsets, const std::uint8_t* shots, size_t shot_bytes,
              size_t count, Word* out) {
  size_t done = 0;
  if (masks.stride <= kNarrowWords && masks.count <= kNarrowMasks) {
    const auto narrow = masks.stride == 1   ? narrow_parities<1>
                        : masks.stride == 2 ? narrow_parities<2>
                                            : narrow_parities<4>;
    done = narrow(masks, offsets, shots, shot_bytes, count, out);
  }
  with_row_vector(masks.stride, [&]<class Vector>(Vector) {
    for (size_t i = done; i < count; ++i) {
      out[i] = offsets;
      for (size_t r = 0; r < masks.count; ++r) {
        Vector sum{};
        for (size_t w = 0; w < masks.stride; w += sizeof(Vector) / sizeof(Word)) {
          sum ^= load<Vector>(masks.data + r * masks.stride + w) &
                 load<Vector>(shots + i * shot_bytes + 8 * w);
        }
        out[i] ^= parity(sum) << r;
      }
    }
  });
}

size_t count_nonzero(const Word* words, size_t count) {
  size_t found = 0;
  for (size_t i = 0; i < count; ++i) found += (words[i] | -words[i]) >> 63;
  return found;
}
