#pragma once

#include "compiler/syntax/ast.h"

#include <optional>
#include <string>
#include <vector>

namespace moa::check {

/// The text of `expression` with one common slip undone, in each way that there is, likeliest first. None of them has
/// been checked. A scalar fits beside any shape, so parts are turned into scalars only if `wantsScalar`.
std::vector<std::string> respellingsOf(const syntax::Expression &expression, bool wantsScalar);

/// `(iota n) # v` for `iota n # v`, or nothing for an expression of another form.
std::optional<std::string> withPrefixBoundFirst(const syntax::Expression &expression);

} // namespace moa::check
