#pragma once

#include "compiler/check/modules.h"
#include "compiler/check/report.h"

#include <cstddef>
#include <string>
#include <vector>

// Faults that need no shapes. They are found in every def, whether or not a kernel calls it.

namespace moa::check {

/// Reports unknown names, wrong numbers of arguments, repeated parameters and recursion. Returns the defs that have
/// such a fault, which must not be expanded.
std::set<const syntax::Def *> checkDefs(const Program &program, Report &report);

/// The error for a name that nothing binds. `values` are the names in scope.
Diagnostic unknownName(const std::string &name, const Span &where, const Module &module,
                       std::vector<std::string> values);

/// The def that a Function of kind Def means. Throws UserError or AlreadyReported if there is not exactly one.
Definition resolveDef(const syntax::Function &function, const Module &module);

/// Throws UserError unless the function takes that many arguments.
void checkArgumentCount(const syntax::Function &function, const Module &module, std::size_t count);

} // namespace moa::check
