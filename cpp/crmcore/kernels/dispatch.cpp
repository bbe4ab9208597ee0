#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "crmcore/kernels/kernels.h"

#ifdef CRMCORE_X86_TIERS
#include <cpuid.h>
#endif

namespace crmcore {

extern const Kernels kernels_baseline;
#ifdef CRMCORE_X86_TIERS
extern const Kernels kernels_avx2;
extern const Kernels kernels_avx512;
#endif

namespace {

std::vector<const Kernels*> detect_tiers() {
  std::vector<const Kernels*> tiers{&kernels_baseline};
#ifdef CRMCORE_X86_TIERS
  const auto has = [](unsigned features, unsigned wanted) { return (features & wanted) == wanted; };
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0) return tiers;
  if (!has(c, bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT)) return tiers;
  unsigned saved_registers = 0;  // The operating system must preserve the wide registers, too.
  __asm__ volatile("xgetbv" : "=a"(saved_registers), "=d"(d) : "c"(0));
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) == 0) return tiers;
  if (!has(saved_registers, 0x06) || !has(b, bit_AVX2 | bit_BMI | bit_BMI2)) return tiers;
  tiers.push_back(&kernels_avx2);
  if (has(saved_registers, 0xE6) &&
      has(b, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL)) {
    tiers.push_back(&kernels_avx512);
  }
#endif
  return tiers;
}

const Kernels& choose_tier() {
  const auto tiers = detect_tiers();
  const char* forced = std::getenv("CRMCORE_ISA");  // NOLINT(concurrency-mt-unsafe): at import
  if (forced == nullptr || *forced == '\0') return *tiers.back();
  std::string names;
  for (const Kernels* tier : tiers) {
    if (std::string(forced) == tier->name) return *tier;
    names += (names.empty() ? "" : ", ") + std::string(tier->name);
  }
  throw std::runtime_error("CRMCORE_ISA=" + std::string(forced) +
                           " is not a tier that this CPU runs; choose from " + names);
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose_tier();
  return chosen;
}

const Kernels* supported_tier(std::size_t index) {
  const auto tiers = detect_tiers();
  return index < tiers.size() ? tiers[index] : nullptr;
}

}  // namespace crmcore
