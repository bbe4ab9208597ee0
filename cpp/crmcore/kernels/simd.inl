// Vectors of the tier's native width, on the vector extensions of GCC and Clang.

using std::size_t;
using Word = std::uint64_t;

#ifdef __AVX512F__
constexpr size_t kLanes = 8;
#elif defined(__AVX2__)
constexpr size_t kLanes = 4;
#else
constexpr size_t kLanes = 2;
#endif

using Reals = double __attribute__((vector_size(8 * kLanes)));
using Words = Word __attribute__((vector_size(8 * kLanes)));
using Words2 = Word __attribute__((vector_size(16)));
#ifdef __AVX2__
using Words4 = Word __attribute__((vector_size(32)));
#else
using Words4 = Words2;
#endif

template <class Vector>
[[gnu::always_inline]] inline Vector load(const void* from) {
  Vector value;
  __builtin_memcpy(&value, from, sizeof(value));
  return value;
}

template <class Vector>
[[gnu::always_inline]] inline void store(void* to, Vector value) {
  __builtin_memcpy(to, &value, sizeof(value));
}

inline size_t lowest_bit(Word word) { return static_cast<size_t>(__builtin_ctzll(word)); }

inline Words lane_numbers() {
  Words numbers{};
  for (size_t lane = 0; lane < kLanes; ++lane) numbers[lane] = lane;
  return numbers;
}

inline double sum_lanes(Reals v) {
  double sum = 0;
  for (size_t lane = 0; lane < kLanes; ++lane) sum += v[lane];
  return sum;
}

template <class Vector>
[[gnu::always_inline]] inline Word parity(Vector v) {
  Word folded = 0;
  if constexpr (sizeof(v) == sizeof(Word)) {
    folded = v;
  } else {
    for (size_t lane = 0; lane < sizeof(v) / sizeof(Word); ++lane) folded ^= v[lane];
  }
  return static_cast<Word>(__builtin_parityll(folded));
}

// Bit i of the result is the highest bit of lane i.
[[gnu::always_inline]] inline Word lane_signs(Words v) {
#ifdef __AVX512F__
  return _mm512_movepi64_mask(__builtin_bit_cast(__m512i, v));
#elif defined(__AVX2__)
  return static_cast<Word>(_mm256_movemask_pd(__builtin_bit_cast(__m256d, v)));
#else
  return v[0] >> 63 | (v[1] >> 63) << 1;
#endif
}

// Calls action(Vector{}) with the widest vector that divides a row of `width` words.
template <class Action>
[[gnu::always_inline]] inline void with_row_vector(size_t width, Action action) {
  if (width == 1) {
    action(Word{});
  } else if (width == 2) {
    action(Words2{});
  } else if (width == 4) {
    action(Words4{});
  } else {
    action(Words{});
  }
}

// Lane i of the result is lane i ^ X of v.
template <size_t X>
[[gnu::always_inline]] inline Reals exchange(Reals v) {
#ifdef __AVX512F__
  return __builtin_shufflevector(v, v, 0 ^ X, 1 ^ X, 2 ^ X, 3 ^ X, 4 ^ X, 5 ^ X, 6 ^ X, 7 ^ X);
#elif defined(__AVX2__)
  return __builtin_shufflevector(v, v, 0 ^ X, 1 ^ X, 2 ^ X, 3 ^ X);
#else
  return __builtin_shufflevector(v, v, 0 ^ X, 1 ^ X);
#endif
}

// Lane i of the result is from[index[i]], with every index below kLanes.
[[gnu::always_inline]] inline Reals pick_from_one(const double* from, Words index) {
#ifdef __AVX512F__
  return _mm512_maskz_permutexvar_pd(0xFF, __builtin_bit_cast(__m512i, index), load<Reals>(from));
#elif defined(__AVX2__)
  // AVX2 permutes 32-bit halves, and reads three bits of each index.
  const Words halves = (index << 1) | (index << 33) | (Word{1} << 32);
  return __builtin_bit_cast(
      Reals, _mm256_permutevar8x32_ps(load<__m256>(from), __builtin_bit_cast(__m256i, halves)));
#else
  return Reals{from[index[0]], from[index[1]]};
#endif
}

struct Parts {
  Reals real, imag;
};

// With j = source ^ offsets[i], lane i is in[j] in the real part and in[j ^ 1] in the imaginary
// one. Every offset is below 2 kLanes.
[[gnu::always_inline]] inline Parts pick_parts(const double* in, Word source, Words offsets) {
#ifdef __AVX512F__
  constexpr Word kInside = 2 * kLanes - 1;
  const double* from = in + (source & ~kInside);
  const auto pick = [from](Words index) -> Reals {
    return _mm512_permutex2var_pd(load<Reals>(from), __builtin_bit_cast(__m512i, index),
                                  load<Reals>(from + kLanes));
  };
  const Words index = offsets ^ (source & kInside);
  return {.real = pick(index), .imag = pick(index ^ 1)};
#elif defined(__AVX2__)
  // The loads place whole numbers, since AVX2 permutes slowly across the halves of a vector.
  const auto number = [&](size_t lane) { return in + ((source ^ offsets[lane]) & ~Word{1}); };
  const Reals even = _mm256_loadu2_m128d(number(2), number(0));
  const Reals odd = _mm256_loadu2_m128d(number(3), number(1));
  const Reals first = _mm256_unpacklo_pd(even, odd);
  const Reals second = _mm256_unpackhi_pd(even, odd);
  const auto swapped = __builtin_bit_cast(Reals, (offsets ^ source) << 63);
  return {.real = _mm256_blendv_pd(first, second, swapped),
          .imag = _mm256_blendv_pd(second, first, swapped)};
#else
  const Words index = offsets ^ source;
  return {.real = Reals{in[index[0]], in[index[1]]},
          .imag = Reals{in[index[0] ^ 1], in[index[1] ^ 1]}};
#endif
}
