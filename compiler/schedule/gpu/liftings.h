#pragma once

#include "compiler/program/program.h"
#include "compiler/schedule/machine.h"
#include "compiler/schedule/schedule.h"

// Each step of a program is a nest with one Lifting, in the same order. docs/gpu.md says what its lines mean.

namespace moa {

constexpr int warpLanes = 32;
/// What CUDA lets one launch declare.
constexpr std::int64_t sharedMemoryLimit = std::int64_t{48} * 1024;

/// A bound on the shared memory that one file declares, given the bytes of the gang's arrays in each of its launches.
std::int64_t sharedBytesOf(const std::vector<std::int64_t> &launches, int lanes);

/// The default. Throws UserError, with the name `kernel`, if `Machine::laneAxis` names no axis that can take lanes.
std::vector<Lifting> chooseGpuLiftings(const Program &program, const Machine &machine, const std::string &kernel);

/// A file has one number of lanes. The first of `liftings` to give a valid one sets it.
Machine withLanesOf(const std::vector<Lifting> &liftings, Machine machine);

/// Throws UserError for what the lowering would not obey, or what could give a wrong answer.
void checkGpuLiftings(const std::vector<Lifting> &liftings, const Program &program, const Machine &machine);

/// The liftings that differ from `lifting` in one line. The check refuses some of them.
std::vector<Lifting> gpuAlternatives(const Step &step, const Program &program, const Machine &machine,
                                     const Lifting &lifting);

} // namespace moa
