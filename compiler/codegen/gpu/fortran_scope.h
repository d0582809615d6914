#pragma once

#include "compiler/codegen/gpu/fortran_helpers.h"
#include "compiler/onf/onf.h"

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace moa::codegen {

/// Whether the parameter is declared with all its axes, in reverse. Otherwise it is a scalar or one flat axis.
bool hasFortranAxes(const Parameter &parameter);

/// One procedure while it is printed: its names, its locals, and the statements of its body.
class FortranScope {
public:
  /// `names` are the module's. The kernel's parameters and sizes are named first, so that they keep their own.
  FortranScope(const onf::Kernel &kernel, FortranNames names, FortranHelpers &helpers, std::int64_t lanes);

  std::string claim(std::string_view wanted) { return names_.claim(wanted); }
  /// Of a parameter or a buffer.
  [[nodiscard]] const std::string &arrayName(const std::string &array) const { return arrays_.at(array); }
  /// Declares the variable as a local, unless it is known.
  const std::string &variableName(Expr variable);
  /// The declarations of the locals, which Fortran has at the top, and then the body.
  [[nodiscard]] std::string text() const;
  Lines &body() { return body_; }

  /// Text for `value`. The statements that it needs first go to the body.
  std::string print(Expr value);
  /// `begin:last`, for a declaration.
  std::string bounds(Expr extent);
  /// A Fail in it sets the variable `status` and returns.
  void printChecks(const onf::Block &checks, const std::string &status);
  /// The kernel's checks and body, inside the data construct that they need.
  void printDeviceWork(const std::string &status);

private:
  /// The same as `print` where an integer of any kind will do.
  std::string printInteger(Expr value);
  void print(const onf::Block &block);
  void printLet(Expr variable, Expr value);
  void printStore(const onf::Store &store);
  void printIf(const onf::If &branch);
  void printLoop(const onf::Loop &loop);
  std::string directiveOf(const onf::Loop &loop, std::span<const Expr> ownLocals);
  [[nodiscard]] std::string clause(std::string_view name, const std::vector<std::string> &arrays) const;
  std::string element(const std::string &array, Expr offset);
  std::string widened(Type stored, const std::string &element);
  std::string narrowed(Type stored, Expr value);
  std::string constant(Expr value);
  std::string converted(Type type, Expr value);
  std::string selection(Expr value);
  std::string operation(Expr value);
  std::string operand(Expr user, std::size_t position);
  std::string helper(std::string_view name, Type type, const std::string &arguments);

  const onf::Kernel &kernel_;
  FortranNames names_;
  FortranHelpers &helpers_;
  std::map<std::string, std::string> arrays_;
  std::unordered_map<Expr, std::string> variables_;
  /// The variables that name a subscript of several axes, which Fortran cannot hold in one.
  std::unordered_map<Expr, Expr> subscripts_;
  /// In order of first use.
  std::vector<Expr> locals_;
  std::int64_t lanes_;
  Lines body_{Language::Fortran, 2};
  Expr status_ = freshVariable("status", Type::I32);
  bool isInData_ = false;
  bool isOnDevice_ = false;
};

} // namespace moa::codegen
