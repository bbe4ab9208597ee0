#include <string>

#include "bindings/convert.h"

PYBIND11_MODULE(_core, m) {
  using namespace crmcore;
  m.doc() = "The private native code of crmcore.";
  m.attr("TIER") = kernels().name;
  m.attr("COMPILER") = CRMCORE_COMPILER;
  std::vector<std::string> tiers;
  while (const Kernels* tier = supported_tier(tiers.size())) tiers.emplace_back(tier->name);
  m.attr("SUPPORTED_TIERS") = tiers;

  bindings::track_main_thread();
  bindings::register_bits(m);
  bindings::register_sampling(m);
  bindings::register_clifford(m);
  bindings::register_compile(m);
  bindings::register_compressor(m);
  bindings::register_vectors(m);
  bindings::register_outcomes(m);
  bindings::register_spectrum(m);
  bindings::register_text(m);
}
