#pragma once

#include "compiler/symbolic/facts.h"

#include <string_view>
#include <unordered_map>
#include <vector>

namespace moa::check {

/// What the signature promises, and the range of each index. A question draws only on the indices that it mentions,
/// so its answer holds wherever it is asked, and an expanded def can be used again in another place.
class Knowledge {
public:
  void assume(Expr condition);
  Expr newIndex(std::string_view name, Expr extent);
  /// Null for a variable that is not an index.
  [[nodiscard]] Expr extentOf(Expr index) const;

  [[nodiscard]] bool proves(Expr condition) const;
  [[nodiscard]] Expr simplify(Expr value) const;
  [[nodiscard]] bool same(Expr left, Expr right) const;
  [[nodiscard]] bool same(const std::vector<Expr> &left, const std::vector<Expr> &right) const;

private:
  [[nodiscard]] Facts factsAbout(Expr value) const;

  Facts signature_;
  std::unordered_map<Expr, Expr> extents_;
};

} // namespace moa::check
