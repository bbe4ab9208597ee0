#pragma once

#include <stdexcept>

namespace crmcore {

// Checks a caller's side of a contract. Python sees a ValueError.
inline void require(bool holds, const char* rule) {
  if (!holds) throw std::invalid_argument(rule);
}

}  // namespace crmcore
