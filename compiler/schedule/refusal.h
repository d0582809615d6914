#pragma once

#include "compiler/support/error.h"
#include "compiler/support/text.h"

#include <fmt/format.h>

#include <string>
#include <vector>

namespace moa {

/// Turns a schedule down. A part that has no line is moac's own, and then the fault is too.
[[noreturn]] inline void refuseSchedule(const Span &where, const std::string &message) {
  ensure(static_cast<bool>(where), message);
  throw UserError(Diagnostic{.code = "bad-schedule", .where = where, .message = message});
}

/// Refuses `name` unless it is one of `choices`. `what` is as in "axis of the nest".
inline void requireOneOf(const std::string &name, const std::vector<std::string> &choices, std::string_view what,
                         const Span &where) {
  if (std::ranges::count(choices, name) == 0) {
    refuseSchedule(where,
                   fmt::format("'{}' is no {}; {}{}", printable(name), what,
                               choices.empty() ? "there is none" : "the choices are ", fmt::join(choices, ", ")));
  }
}

} // namespace moa
