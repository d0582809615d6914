#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/machine.h"
#include "tests/random/trial.h"

#include <bitset>
#include <string>

/// What can be told of a `cpu` kernel from its ONF, without running it.
namespace moa::fuzz {

using Choices = std::bitset<choiceNames.size()>;

/// The choices that apply to a call of the trial that succeeds, and has no size of 0.
Choices choicesExercised(const onf::Kernel &kernel, const Trial &trial);

/// Empty if the workspace is no larger than storing every value would be, plus the threads' blocks: at the sizes of
/// each call, and at large ones.
std::string excessWorkspace(const onf::Kernel &kernel, const Trial &trial, const Machine &machine);

} // namespace moa::fuzz
