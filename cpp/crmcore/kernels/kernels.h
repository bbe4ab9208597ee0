// The inner loops. tier.cpp compiles them once per instruction set; this table is all that the
// rest of the library sees of them. It holds no inline code, which a linker could share between
// tiers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace crmcore {

// Rows of a bit matrix. A row's `width` is 1, 2, 4 or a multiple of 8 words, at most `stride`.
struct ConstRows {
  const std::uint64_t* data;
  std::size_t count, stride;
};
struct MutableRows {
  std::uint64_t* data;
  std::size_t count, stride;
};

// 64 columns of a matrix under elimination. All arrays are padded with 16 rows of zeros.
struct Panel {
  std::uint64_t* words;
  std::uint64_t* history;    // bit j: the row received pivot j, as that was before this panel
  std::uint8_t* candidates;  // one bit a row: it is not a pivot yet
  std::size_t rows;
};
struct PanelPivots {
  std::size_t count;
  std::uint64_t columns;  // one bit each
  std::size_t rows[64];
};

// Where 64 consecutive amplitudes come from, and which of their parts change sign.
struct Tile {
  std::uint64_t source;  // XORed with a shared offset table to index an array of doubles
  std::uint64_t real_signs, imag_signs;
};

// A complex vector as two arrays.
struct ConstSplit {
  const double *real, *imag;
};
struct MutableSplit {
  double *real, *imag;
};

struct Amplitude {
  double real, imag;
};

// The words in a row of `intersect_rows`.
constexpr std::size_t kSieveWords = 64;

// `parities` takes many shots at once for up to this many masks, of up to this many words.
constexpr std::size_t kNarrowMasks = 32, kNarrowWords = 4;

struct Kernels {
  const char* name;
  std::size_t lanes;  // words in a vector

  // Adds to target row i the source rows (at most 64) that selectors[i * selector_stride] picks.
  void (*add_combinations)(MutableRows target, const std::uint64_t* selectors,
                           std::size_t selector_stride, ConstRows source, std::size_t width);
  // Rows of `inside` in the columns of the mask, and of `outside` in the others.
  void (*select_columns)(MutableRows out, const std::uint64_t* mask, const std::uint64_t* inside,
                         const std::uint64_t* outside);
  // For each of the low `columns` bits in turn, the first candidate that has it becomes a pivot,
  // and is added to all other rows that have it.
  PanelPivots (*eliminate_panel)(Panel panel, std::size_t columns);
  // Transposes 64 x 64 bits in place.
  void (*transpose_block)(std::uint64_t* block);
  // Multiplies X^x Z^z on the right by the selected ones of at most 64 Paulis i^phase X^xs Z^zs,
  // in order, and returns the power of i that this brings.
  unsigned (*multiply_paulis)(std::uint64_t selector, ConstRows xs, const std::uint64_t* zs,
                              const std::uint8_t* phases, std::uint64_t* x, std::uint64_t* z);

  // Packs bit `plane` of (rows, columns) bytes into rows of `row_bytes`, which is at most their
  // whole words. Reads up to 63 bytes too many and writes up to 7. Returns the OR of all it read.
  std::uint64_t (*pack_plane)(const std::uint8_t* entries, std::size_t rows, std::size_t columns,
                              std::size_t plane, std::size_t row_bytes, std::uint8_t* out);
  // Bit r of out[i] is bit r of `offsets` plus the inner product of mask r (of 1 to 64) and shot
  // i. Reads a whole stride from the start of each shot.
  void (*parities)(ConstRows masks, std::uint64_t offsets, const std::uint8_t* shots,
                   std::size_t shot_bytes, std::size_t count, std::uint64_t* out);
  std::size_t (*count_nonzero)(const std::uint64_t* words, std::size_t count);

  // Unnormalised Walsh-Hadamard transform over the index bits set in `bits`.
  void (*walsh)(double* data, std::size_t size, std::uint64_t bits);
  // Copies eight rows that are `step` apart, a power of two, and transforms across them on the way.
  void (*walsh_eight_rows)(const double* in, std::size_t step, std::size_t width, double* out);
  // The sum of the fourth powers of the whole transform, for a size of 64 or more. Spoils the data.
  double (*walsh_fourth_powers)(double* data, std::size_t size);
  // For each tile and i < 64, with j = source ^ offsets[i]: real = ±in[j], imag = ±in[j ^ 1].
  // Offsets are linear in i, and offsets[i] < 2^(b + 1) for i < 2^b.
  void (*load_tiles)(const double* in, const Tile* tiles, std::size_t count,
                     const std::uint64_t* offsets, MutableSplit out);
  // out = scale |in|^2, where out may be in.real. Returns the sum of the squares of out.
  double (*squares)(ConstSplit in, std::size_t size, double scale, double* out);

  // out (+)= weight conj(u[i ^ x]) v[i], over the `count` first indices i that lack `skipped`,
  // which is one bit (8 or more) or zero.
  void (*correlate)(ConstSplit u, ConstSplit v, std::uint64_t x, std::uint64_t skipped,
                    const double* weight, bool add, std::size_t count, MutableSplit out);
  // The sum of a[i] b[i] c[i] d[i].
  double (*sum_products)(const double* a, const double* b, const double* c, const double* d,
                         std::size_t size);
  // Sum of p f^2 over all bases and outcomes of `qubits` >= 1 qubits, for eight pairs of Pauli
  // tables side by side. Each scratch array holds a third of a table, rounded up.
  double (*outcome_moment)(const double* f, const double* p, std::size_t qubits, double* f_scratch,
                           double* p_scratch);
  // out = a + weight b.
  void (*add_scaled)(const double* a, const double* b, double weight, std::size_t size,
                     double* out);

  // The sum of conj(u[i ^ x]) v[i] (-1)^(i·signs) over i < count, a power of two above x.
  Amplitude (*signed_dot)(ConstSplit u, ConstSplit v, std::uint64_t x, std::uint64_t signs,
                          std::size_t count);
  // out[i] = weight in[i] (-1)^(i·signs), over i < count, a multiple of 8.
  void (*signed_copy)(ConstSplit in, Amplitude weight, std::uint64_t signs, std::size_t count,
                      MutableSplit out);
  // out = the AND of all rows. Bit w of the result tells whether out[w] is not zero.
  std::uint64_t (*intersect_rows)(const std::uint64_t* const* rows, std::size_t count,
                                  std::uint64_t* out);
};

// The table in use, chosen once: the best tier of this CPU, or the one that CRMCORE_ISA names.
// Throws if that one is unknown or beyond the CPU.
const Kernels& kernels();

// The tiers that this CPU runs, lowest first; null past the last.
const Kernels* supported_tier(std::size_t index);

}  // namespace crmcore
