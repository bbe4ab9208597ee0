#include "crmcore/cores/cosets.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "crmcore/support/parallel.h"

namespace crmcore {
namespace {

constexpr size_t kLineBits = 3;  // log2 of the doubles in a cache line
// Each worker has a block of its own up to this size, 8 MB. A larger one is shared.
constexpr size_t kOwnBlockBits = 19;
constexpr size_t kTaskBits = 20;  // log2 of the terms in a task
// So many visits of a coset cost far more than its copy, so a task may end after them.
constexpr size_t kVisitsPerCopy = 256;
// The visits of a task share what they read of a large block, but a few tasks must remain.
constexpr size_t kFewestVisits = 8, kMostVisits = 32;
constexpr size_t kGatherBits = 12, kSharedFoldBits = 14;
constexpr size_t kPrefetchDistance = 16;
constexpr size_t kDigitBits = 8;
constexpr size_t kSortedPerTask = bit(16);

// A stable sort by the bits of the places from `low` up to `end`.
void sort_by_bits(std::span<Visit> visits, size_t low, size_t end) {
  for (; low < end && visits.size() > 1; low += kDigitBits) {
    const Buffer<Visit> before(visits.begin(), visits.end());
    const auto digit = [low](const Visit& visit) {
      return (visit.place >> low) & low_bits(kDigitBits);
    };
    std::array<size_t, bit(kDigitBits)> starts{};
    for (const Visit& visit : before) ++starts[digit(visit)];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), size_t{0});
    for (const Visit& visit : before) visits[starts[digit(visit)]++] = visit;
  }
}

// Where tasks begin and end. Each has `least` visits, and then up to `extra` with the same key.
template <class Key>
std::vector<size_t> task_bounds(std::span<const Visit> visits, size_t least, size_t extra,
                                Key key) {
  std::vector<size_t> bounds{0};
  while (bounds.back() < visits.size()) {
    size_t end = std::min(bounds.back() + least, visits.size());
    const size_t last = std::min(end + extra, visits.size());
    while (end < last && key(visits[end]) == key(visits[end - 1])) ++end;
    bounds.push_back(end);
  }
  return bounds;
}

// Calls action(run) for each run of visits with one key.
template <class Key, class Action>
void for_each_run(std::span<const Visit> visits, Key key, Action action) {
  for (size_t first = 0, end = 0; first < visits.size(); first = end) {
    while (end < visits.size() && key(visits[end]) == key(visits[first])) ++end;
    action(visits.subspan(first, end - first));
  }
}

}  // namespace

Cosets::Cosets(ConstSplit table, size_t table_bits, std::span<const Word> columns)
    : table_(table),
      terms_bits_(columns.size()),
      // A block stays below an eighth of the table.
      spread_bits_(table_bits >= terms_bits_ + 2 * kLineBits ? kLineBits : 0),
      shift_(columns) {
  TaggedSpan span;
  const auto add = [&](Word vector, size_t position) {
    const bool is_new = span.add(vector, bit(position));
    if (is_new) place_bits_ |= bit(position);
    return is_new;
  };
  for (size_t i = 0; i < terms_bits_; ++i) add(columns[i], i);
  for (size_t i = 0; i < spread_bits_; ++i) add(bit(i), terms_bits_ + i);
  std::vector<Word> origins;
  std::vector<Word> places(table_bits);
  for (size_t i = 0; i < table_bits; ++i) {
    if (add(bit(i), terms_bits_ + spread_bits_ + origins.size())) origins.push_back(bit(i));
    places[i] = span.tag_of(bit(i));
  }
  place_ = WordMap(places);
  origin_ = WordMap(origins);
}

// A radix sort, from the highest digit. The first pass leaves parts that are sorted in the cache.
Buffer<Visit> Cosets::sorted(size_t count, size_t free_bits, size_t threads,
                             const std::function<Word(size_t)>& outcome) const {
  const size_t end = std::max(static_cast<size_t>(std::bit_width(place_bits_)), free_bits);
  const size_t shift = end - std::min(end - free_bits, kDigitBits);
  const size_t parts = bit(end - shift);
  const size_t tasks = ceil_div(count, kSortedPerTask);
  threads = useful_threads(threads, 20 * static_cast<double>(count));
  const auto for_each_outcome = [&](std::vector<size_t>& counters, auto action) {
    parallel_for(tasks, threads, [&](size_t task, size_t /*worker*/) {
      const size_t last = std::min(count, (task + 1) * kSortedPerTask);
      for (size_t i = task * kSortedPerTask; i < last; ++i) action(i, &counters[task * parts]);
    });
  };

  Buffer<Word> places(count);
  std::vector<size_t> starts(tasks * parts);
  for_each_outcome(starts, [&](size_t i, size_t* sizes) {
    const Word t = outcome(i);
    places[i] = t == kSkipped ? t : place_(t);
    if (t != kSkipped) ++sizes[places[i] >> shift];
  });
  std::vector<size_t> bounds(parts + 1);
  for (size_t part = 0, total = 0; part < parts; bounds[++part] = total) {
    for (size_t task = 0; task < tasks; ++task) {
      total += std::exchange(starts[task * parts + part], total);
    }
  }
  Buffer<Visit> visits(bounds.back());
  for_each_outcome(starts, [&](size_t i, size_t* next) {
    if (places[i] != kSkipped) visits[next[places[i] >> shift]++] = {places[i], i};
  });
  parallel_for(parts, threads, [&](size_t part, size_t /*worker*/) {
    sort_by_bits(std::span(visits).subspan(bounds[part], bounds[part + 1] - bounds[part]),
                 free_bits, shift);
  });
  return visits;
}

void Cosets::gather(Word number, size_t threads, Block& block) const {
  if (block.number_ == number) return;
  const size_t terms = bit(terms_bits_);
  const size_t spread = bit(spread_bits_);
  const size_t stride = terms + bit(kLineBits);  // The padding spreads the cosets over the cache.
  block.number_ = number;
  block.terms_bits_ = terms_bits_;
  block.stride_ = stride;
  block.spread_mask_ = spread - 1;
  block.real_.resize(spread * stride);
  block.imag_.resize(spread * stride);
  const Word origin = origin_(number);
  const size_t piece = std::min<size_t>(terms, bit(kGatherBits));
  parallel_for(terms / piece, threads, [&](size_t task, size_t /*worker*/) {
    double* real = block.real_.data();
    double* imag = block.imag_.data();
    for (size_t y = task * piece; y < (task + 1) * piece; ++y) {
      const Word ahead = origin ^ shift_(y + kPrefetchDistance);
      __builtin_prefetch(table_.real + ahead);
      __builtin_prefetch(table_.imag + ahead);
      const Word t = origin ^ shift_(y);
      for (size_t c = 0; c < spread; ++c) {
        real[c * stride + y] = table_.real[t ^ c];
        imag[c * stride + y] = -table_.imag[t ^ c];
      }
    }
  });
}

void Cosets::run(std::span<const Visit> visits, size_t free_bits, size_t threads,
                 const Task& task) const {
  const auto by_block = [this](const Visit& visit) { return block_of(visit); };
  const auto in_tasks = [threads](std::span<const Visit> all, const std::vector<size_t>& bounds,
                                  const auto& action) {
    parallel_for(bounds.size() - 1, threads, [&](size_t i, size_t worker) {
      action(all.subspan(bounds[i], bounds[i + 1] - bounds[i]), worker);
    });
  };
  // A fold makes visits so cheap that each worker's own copy of a sizeable block would show.
  const bool is_folded = free_bits > 0 && free_bits < terms_bits_;
  if (terms_bits_ + spread_bits_ <= kOwnBlockBits &&
      !(is_folded && terms_bits_ >= kSharedFoldBits)) {
    std::vector<Block> blocks(std::max<size_t>(threads, 1));
    const size_t least = bit(kTaskBits - std::max<size_t>(terms_bits_, 8));
    in_tasks(visits, task_bounds(visits, least, kVisitsPerCopy << spread_bits_, by_block),
             [&](std::span<const Visit> some, size_t worker) {
               for_each_run(some, by_block, [&](std::span<const Visit> run) {
                 gather(block_of(run[0]), 1, blocks[worker]);
                 task(blocks[worker], run, worker);
               });
             });
    return;
  }
  Block block;
  const size_t shift = is_folded ? free_bits : 0;
  const auto by_place = [shift](const Visit& visit) { return visit.place >> shift; };
  for_each_run(visits, by_block, [&](std::span<const Visit> run) {
    gather(block_of(run[0]), threads, block);
    const size_t least = std::clamp(run.size() / 4, kFewestVisits, kMostVisits);
    in_tasks(run, task_bounds(run, least, run.size(), by_place),
             [&](std::span<const Visit> some, size_t worker) { task(block, some, worker); });
  });
}

}  // namespace crmcore
