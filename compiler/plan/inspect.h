#pragma once

#include "compiler/plan/plan.h"

#include <map>

namespace moa {

/// Throws InternalError if the plan breaks a rule that plan.h states.
void verify(const Plan &plan);

std::string dumpText(const Plan &plan);

/// `y[i, j] = value  for i < m, j < n`
std::string assignmentText(Expr element, const std::string &value, const std::vector<Range> &ranges);
std::string dumpText(const Definition &definition);
std::string dumpText(const Range &range);

/// Follows a kernel's writes in order, and throws InternalError at the first formula that means nothing in its place.
struct WriteChecker {
  struct Declared {
    Type type = Type::F32;
    std::size_t rank = 0;
    bool isWritten = false;
  };
  std::map<std::string, Declared> arrays;

  void read(Expr formula, const std::vector<Range> &scope, const std::string &place) const;
  void write(const Definition &definition, const std::vector<Expr> &indices);
};

} // namespace moa
