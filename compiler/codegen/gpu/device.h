#pragma once

#include "compiler/codegen/lines.h"
#include "compiler/onf/workspace.h"
#include "compiler/support/lists.h"
#include "compiler/symbolic/walk.h"

#include <map>

/// What the C and Fortran printers of OpenACC both read off a kernel.
namespace moa::codegen {

inline std::string_view clauseOf(const Parameter &parameter) {
  if (parameter.role == Role::Input) {
    return "copyin";
  }
  // Entries past the live ones are the caller's, and must come back as they went.
  return parameter.role == Role::Result && parameter.shape == parameter.storage ? "copyout" : "copy";
}

/// The parameters that go on the device.
inline std::vector<Parameter> mappedParametersOf(const onf::Kernel &kernel) {
  std::vector<std::string> used = onf::arraysUsedBy(kernel.checks);
  std::ranges::move(onf::arraysUsedBy(kernel.body), std::back_inserter(used));
  std::vector<Parameter> mapped = kernel.signature.parameters;
  std::erase_if(mapped, [&](const Parameter &parameter) { return std::ranges::count(used, parameter.name) == 0; });
  return mapped;
}

/// The inputs among them if there are several, or else none. A device refuses two arrays that overlap in part, so
/// those that do are put on it as one, before the data construct.
inline std::vector<Parameter> inputsThatMayOverlap(const onf::Kernel &kernel) {
  std::vector<Parameter> inputs = mappedParametersOf(kernel);
  std::erase_if(inputs, [](const Parameter &parameter) { return parameter.role != Role::Input; });
  return inputs.size() > 1 ? inputs : std::vector<Parameter>();
}

/// One clause of the data construct around a kernel. Each moves nothing for an array that is already present.
struct DataClause {
  std::string_view name;
  std::vector<std::string> arrays;
};

/// The clauses that name an array.
inline std::vector<DataClause> dataClausesOf(const onf::Kernel &kernel) {
  std::vector<DataClause> clauses = {{"copyin", {}}, {"copy", {}}, {"copyout", {}}, {"create", {}}};
  for (const Parameter &parameter : mappedParametersOf(kernel)) {
    std::ranges::find(clauses, clauseOf(parameter), &DataClause::name)->arrays.push_back(parameter.name);
  }
  for (const onf::Buffer &buffer : kernel.buffers) {
    if (buffer.home == onf::Home::Shared) {
      clauses.back().arrays.push_back(buffer.name);
    }
  }
  std::erase_if(clauses, [](const DataClause &clause) { return clause.arrays.empty(); });
  return clauses;
}

/// The Gangs loops that `outermost` begins, which collapse into one launch.
inline std::vector<const onf::Loop *> gangNestOf(const onf::Loop &outermost) {
  std::vector<const onf::Loop *> nest;
  for (const onf::Loop *loop = &outermost; loop != nullptr && loop->kind == onf::LoopKind::Gangs;
       loop = loop->body.size() == 1 ? std::get_if<onf::Loop>(&loop->body.front()) : nullptr) {
    nest.push_back(loop);
  }
  return nest;
}

/// The checks and then the body, each run only while `status` is 0, since no branch may leave a data construct.
inline onf::Block deviceWorkOf(const onf::Kernel &kernel, Expr status) {
  const Expr isOk = equal(status, integerConstant(status.type(), 0));
  onf::Block work = kernel.checks;
  for (onf::Statement &statement : work) {
    if (auto *check = std::get_if<onf::If>(&statement)) {
      check->condition = both(isOk, check->condition);
    }
  }
  onf::append(work, kernel.checks.empty() ? kernel.body : onf::blockOf(onf::If{isOk, kernel.body}));
  return work;
}

/// If `choice` is a check, the buffers that the host must fetch from the device to make it.
inline std::vector<std::string> verdictsOf(const onf::If &choice) {
  const bool isCheck = !choice.then.empty() && std::holds_alternative<onf::Fail>(choice.then.front());
  return isCheck ? mapped(collect(choice.condition, Op::Load), &Expr::name) : std::vector<std::string>();
}

inline std::string launchDirective(std::size_t gangLoops, std::int64_t lanes) {
  const std::string collapse = gangLoops > 1 ? fmt::format(" collapse({})", gangLoops) : "";
  return fmt::format("acc parallel loop gang{} vector_length({})", collapse, lanes);
}

inline std::string reductionClause(Op reducer, const std::string &variable, Language language) {
  const bool isC = language == Language::C;
  const std::map<Op, std::string_view> names = {{Op::Add, "+"},
                                                {Op::Multiply, "*"},
                                                {Op::Min, "min"},
                                                {Op::Max, "max"},
                                                {Op::And, isC ? "&&" : ".and."},
                                                {Op::Or, isC ? "||" : ".or."}};
  return fmt::format(" reduction({}:{})", names.at(reducer), variable);
}

/// It has Shared buffers only.
inline onf::WorkspaceLayout deviceWorkspaceOf(onf::Kernel kernel, const Machine &machine) {
  // Only a kernel with a team keeps its Shared buffers off the stack.
  kernel.teamSize = indexConstant(1);
  return onf::layOutWorkspace(kernel, machine);
}

} // namespace moa::codegen
