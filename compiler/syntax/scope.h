#pragma once

#include "compiler/syntax/builtin.h"
#include "compiler/syntax/lexer.h"

#include <functional>
#include <set>
#include <string>

namespace moa::syntax {

/// The names in sight. The parser needs them because `rho - 1` is a difference where `rho` is bound to a value.
struct Scope {
  std::set<std::string, std::less<>> defs;
  std::multiset<std::string, std::less<>> values;
  /// In the extents of a signature, where a free name becomes a size.
  bool declaresSizes = false;

  [[nodiscard]] bool isValue(const Token &token) const {
    return token.kind == TokenKind::Name && values.contains(token.text);
  }
  [[nodiscard]] bool isDef(const Token &token) const {
    return token.kind == TokenKind::Name && defs.contains(token.text) && !isValue(token);
  }
  /// The builtin that the token means in a place where no value can stand.
  [[nodiscard]] const BuiltinInfo *builtinOf(const Token &token) const {
    return token.kind == TokenKind::Name && defs.contains(token.text) ? nullptr : token.builtin;
  }
  /// Whether it means a function in a place where a value could stand too.
  [[nodiscard]] bool isFunction(const Token &token) const {
    return isDef(token) || (token.builtin != nullptr && !isValue(token));
  }
};

} // namespace moa::syntax
