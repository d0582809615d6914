#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace moa {

/// The shape that loops are lifted onto. It affects speed and the order of sums, never correctness.
struct Machine {
  std::string name = "avx2";
  int vectorBytes = 32;
  int vectorRegisters = 16;
  int cacheLineBytes = 64;
  std::int64_t level1Bytes = 32768;
  std::int64_t level2Bytes = 524288;
  /// The most threads that one call uses. It bounds the workspace.
  int maxThreads = 64;
  /// A GPU's shape: the gangs that keep it busy, and the lanes of one gang.
  int gangs = 1024;
  int lanes = 32;
  /// An index, or the size that is its extent, to put on a GPU's lanes whatever its gamma difference.
  std::string laneAxis = {};
};

/// The shape of the processor that runs this program.
Machine hostMachine();

/// `host`, `sse2`, `avx2`, `avx512` or `neon`.
std::optional<Machine> namedMachine(std::string_view name);

/// Reads a machine-shape file. `origin` names it in errors.
Machine parseMachine(std::string_view json, const std::string &origin);

/// The text of a machine-shape file.
std::string machineJson(const Machine &machine);

/// What `--machine` takes: a name, or else the path of a machine-shape file.
Machine findMachine(const std::string &nameOrPath);

} // namespace moa
