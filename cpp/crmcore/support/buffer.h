// Storage for the kernels.
#pragma once

#include <cstddef>
#include <new>
#include <utility>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace crmcore {

// Leaves elements uninitialised unless given a value, so that sizing a buffer touches no memory.
template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::size_t kHugePage = std::size_t{1} << 21;

  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}

  static bool is_large(std::size_t count) { return count * sizeof(T) >= 2 * kHugePage; }
  static std::align_val_t alignment(std::size_t count) {
    // For small arrays an aligned allocation costs more than the split cache lines that it saves.
    if (count * sizeof(T) < 4096) return std::align_val_t{alignof(std::max_align_t)};
    return std::align_val_t{is_large(count) ? kHugePage : 64};
  }

  T* allocate(std::size_t count) {
    void* memory = ::operator new(count * sizeof(T), alignment(count));
#ifdef __linux__
    // Strided passes over a large transform would otherwise miss the TLB on every row.
    if (is_large(count)) madvise(memory, count * sizeof(T), MADV_HUGEPAGE);
#endif
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t count) { ::operator delete(memory, alignment(count)); }

  template <class U>
  void construct(U* place) {
    ::new (place) U;
  }
  bool operator==(const AlignedAllocator&) const = default;
};

template <class T>
using Buffer = std::vector<T, AlignedAllocator<T>>;

}  // namespace crmcore
