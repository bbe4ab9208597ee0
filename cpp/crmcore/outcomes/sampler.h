// Simulated shots. Under Pauli noise a shot is an ideal shot XOR the bits that the error flips.
#pragma once

#include <vector>

#include "crmcore/cores/split_sampler.h"
#include "crmcore/outcomes/law.h"
#include "crmcore/support/random.h"

namespace crmcore {

struct PauliNoise {
  double depolarizing = 0;  // the probability of a uniform outcome
  Paulis errors;
  // Errors form independent groups, and at most one error of a group occurs. Group g ends before
  // row group_ends[g]; `cumulative` holds the running sum of probabilities inside each group.
  std::vector<size_t> group_ends;
  std::vector<double> cumulative;
};

// Writes `shots` packed outcomes for each packed basis. Circuit c draws from stream indices[c].
void sample_circuits(const Frame& frame, const Core& core, const PauliNoise& noise,
                     const Word* bases, std::span<const Word> indices, size_t shots, Seed seed,
                     size_t threads, Byte* out);
// The same law, though not the same shots, without a table of the whole core.
void sample_circuits(const Frame& frame, const Stages& stages, const PauliNoise& noise,
                     const Word* bases, std::span<const Word> indices, size_t shots, Seed seed,
                     size_t threads, Byte* out);

}  // namespace crmcore
