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
constexpr size_t kSharedTaskVisits = 8;
constexpr size_t kGatherBits = 14;
constexpr size_t kPrefetchDistance = 16;
constexpr size_t kDigitBits = 11;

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

void Cosets::sort(Buffer<Visit>& visits, bool fully) const {
  const auto end = static_cast<size_t>(std::bit_width(place_bits_));
  Buffer<Visit> sorted(visits.size());
  for (size_t low = fully ? 0 : terms_bits_; low < end;) {
    checkpoint();
    const size_t width = ceil_div(end - low, ceil_div(end - low, kDigitBits));
    const Word mask = low_bits(width);
    std::vector<size_t> starts(bit(width));
    for (const Visit& visit : visits) ++starts[(visit.place >> low) & mask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), size_t{0});
    for (const Visit& visit : visits) sorted[starts[(visit.place >> low) & mask]++] = visit;
    std::swap(visits, sorted);
    low += width;
  }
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

void Cosets::run(std::span<const Visit> visits, size_t threads, const Task& task) const {
  const auto by_block = [this](const Visit& visit) { return block_of(visit); };
  const auto in_tasks = [threads](std::span<const Visit> all, const std::vector<size_t>& bounds,
                                  const auto& action) {
    parallel_for(bounds.size() - 1, threads, [&](size_t i, size_t worker) {
      action(all.subspan(bounds[i], bounds[i + 1] - bounds[i]), worker);
    });
  };
  if (terms_bits_ + spread_bits_ <= kOwnBlockBits) {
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
  const auto by_place = [](const Visit& visit) { return visit.place; };
  for_each_run(visits, by_block, [&](std::span<const Visit> run) {
    gather(block_of(run[0]), threads, block);
    in_tasks(run, task_bounds(run, kSharedTaskVisits, run.size(), by_place),
             [&](std::span<const Visit> some, size_t worker) { task(block, some, worker); });
  });
}

}  // namespace crmcore
