// Neither QEMU nor valgrind runs AVX-512. Included before every source file, this makes the AVX2
// tier take the AVX-512 branches of the kernels, with SIMDe in place of their intrinsics.
#if defined(__AVX2__) && !defined(__AVX512F__)
#include <immintrin.h>
#define SIMDE_X86_AVX512F_ENABLE_NATIVE_ALIASES
#define SIMDE_X86_AVX512BW_ENABLE_NATIVE_ALIASES
#define SIMDE_X86_AVX512DQ_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#define __AVX512F__ 1
#endif
