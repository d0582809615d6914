#pragma once

#include "tools/audit/model.h"

#include <cstdint>
#include <string>
#include <vector>

namespace moa::audit {

enum class FindingKind : std::uint8_t { Race, MissingReduction, MissingPrivate, MissingData, Undecided };

struct Finding {
  FindingKind kind = FindingKind::Undecided;
  Place place;
  /// Empty where the finding is about no one variable.
  std::string variable;
  std::string message;
};

enum class Coalescing : std::uint8_t { Coalesced, Uniform, Strided, Undecided, NoLanes };

/// How far apart the elements are that neighbouring lanes touch at one subscript.
struct LaneStride {
  Place place;
  std::string access;
  bool writes = false;
  Coalescing verdict = Coalescing::Undecided;
  /// The counter of the loop that is on the lanes, and the stride in elements. Empty where there is none.
  std::string lane;
  std::string stride;
};

std::vector<LaneStride> laneStrides(const Function &function);
/// Elements and scalars that two gangs, workers or lanes can both write, or one write while another reads.
std::vector<Finding> findRaces(const Function &function);
/// Arrays that the device uses and no data clause, or too short a section, covers.
std::vector<Finding> findUncovered(const Function &function);

} // namespace moa::audit
