#pragma once

#include "compiler/codegen/gpu/fortran_scope.h"
#include "compiler/codegen/gpu/fortran_text.h"
#include "compiler/onf/onf.h"
#include "compiler/schedule/machine.h"

#include <string>

namespace moa::codegen {

/// Prints the ONF statements of one procedure, whose result code goes to the variable `status`.
class FortranStatements {
public:
  FortranStatements(const onf::Kernel &kernel, const Machine &machine, FortranScope &scope, std::string status)
      : kernel_(kernel), machine_(machine), scope_(scope), status_(std::move(status)) {}

  /// A Fail in it returns from the procedure.
  void print(const onf::Block &block, FortranLines &lines);
  /// The kernel's checks and body, inside the data construct that they need.
  void printDeviceWork(FortranLines &lines);

private:
  void printIf(const onf::If &branch, FortranLines &lines);
  void printLoop(const onf::Loop &loop, FortranLines &lines);
  std::string doStatement(const onf::Loop &loop, FortranLines &lines);
  std::string directiveOf(const onf::Loop &loop, std::vector<std::string> privates);
  std::string clause(std::string_view name, const std::vector<std::string> &arrays) const;

  const onf::Kernel &kernel_;
  const Machine &machine_;
  FortranScope &scope_;
  std::string status_;
  bool onDevice_ = false;
};

} // namespace moa::codegen
