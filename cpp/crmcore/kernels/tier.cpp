// Compiled once per instruction set, with CRMCORE_TIER naming it. Everything but the table is in
// an anonymous namespace and calls no outside function: the linker keeps one copy of a
// shared inline function, and that could be the AVX-512 one.
#include <cstddef>
#include <cstdint>
#include <utility>

#include "crmcore/kernels/kernels.h"

#ifdef __AVX2__
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

namespace crmcore {
namespace {

// clang-format off
#include "crmcore/kernels/simd.inl"
#include "crmcore/kernels/bits.inl"
#include "crmcore/kernels/shots.inl"
#include "crmcore/kernels/transform.inl"
#include "crmcore/kernels/spectrum.inl"
#include "crmcore/kernels/halves.inl"
// clang-format on

}  // namespace

extern const Kernels CRMCORE_TIER;
const Kernels CRMCORE_TIER = {
    .name = CRMCORE_TIER_NAME,
    .lanes = kLanes,
    .add_combinations = add_combinations,
    .select_columns = select_columns,
    .eliminate_panel = eliminate_panel,
    .transpose_block = transpose_block,
    .multiply_paulis = multiply_paulis,
    .pack_plane = pack_plane,
    .parities = parities,
    .count_nonzero = count_nonzero,
    .walsh = walsh,
    .walsh_eight_rows = walsh_eight_rows,
    .walsh_fourth_powers = walsh_fourth_powers,
    .load_tiles = load_tiles,
    .squares = squares,
    .correlate = correlate,
    .sum_products = sum_products,
    .outcome_moment = outcome_moment,
    .add_scaled = add_scaled,
    .signed_dot = signed_dot,
    .signed_copy = signed_copy,
    .intersect_rows = intersect_rows,
};

}  // namespace crmcore
