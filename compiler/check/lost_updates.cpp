#include "compiler/check/lost_updates.h"

#include <fmt/core.h>

#include <string_view>
#include <unordered_map>

namespace moa::check {
namespace {

using UnreadAssignments = std::unordered_map<std::string_view, const syntax::Statement *>;

void markRead(const syntax::Expression *expression, UnreadAssignments &unread) {
  if (expression == nullptr) {
    return;
  }
  if (expression->kind == syntax::Expression::Kind::Name) {
    unread.erase(expression->name);
  }
  for (const syntax::Function *function = expression->function; function != nullptr; function = function->first) {
    markRead(function->ranks, unread);
  }
  for (const syntax::Expression *operand : expression->operands) {
    markRead(operand, unread);
  }
}

} // namespace

void warnOfLostUpdates(const syntax::Kernel &kernel, Report &report) {
  UnreadAssignments unread;
  for (const syntax::Statement &statement : kernel.statements) {
    markRead(statement.value, unread);
    unread[statement.target.text] = &statement;
  }
  for (const syntax::Parameter &parameter : kernel.parameters) {
    const std::string &name = parameter.name.text;
    if (const auto found = unread.find(name); found != unread.end() && !parameter.inout) {
      report.add({.severity = Severity::Warning,
                  .code = "lost-update",
                  .where = found->second->target.where,
                  .message = fmt::format("this value of '{}' is never read, and the caller does not see it", name),
                  .notes = {{.where = parameter.where,
                             .message = fmt::format("to update it in place, declare it as `inout {}`", name)}}});
    }
  }
}

} // namespace moa::check
