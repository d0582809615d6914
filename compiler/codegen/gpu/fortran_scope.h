#pragma once

#include "compiler/codegen/gpu/fortran_helpers.h"
#include "compiler/codegen/gpu/fortran_text.h"
#include "compiler/onf/onf.h"

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace moa::codegen {

/// Whether the parameter is declared with all its axes, in reverse. Otherwise it is a scalar or one flat axis.
bool hasFortranAxes(const Parameter &parameter);

/// One procedure while it is printed: its names, its locals, and its expressions.
class FortranScope {
public:
  /// `names` are the module's. The kernel's parameters and sizes are named first, so that they keep their own.
  FortranScope(const onf::Kernel &kernel, FortranNames names, FortranHelpers &helpers);

  std::string claim(std::string_view wanted) { return names_.claim(wanted); }
  /// Of a parameter or a buffer.
  [[nodiscard]] const std::string &arrayName(const std::string &array) const { return arrays_.at(array); }
  /// Declares the variable as a local, unless it is known.
  const std::string &variableName(Expr variable);
  /// In order of first use. Fortran declares them all at the top, so a directive has to list its private ones.
  [[nodiscard]] const std::vector<Expr> &locals() const { return locals_; }

  /// Text for `value`. The statements that it needs first go to `lines`.
  std::string print(Expr value, FortranLines &lines);
  /// The same where an integer of any kind will do.
  std::string printInteger(Expr value, FortranLines &lines);
  /// `begin:last`, for a declaration.
  std::string bounds(Expr extent);
  void printLet(Expr variable, Expr value, FortranLines &lines);
  void printStore(const onf::Store &store, FortranLines &lines);

private:
  std::string element(const std::string &array, Expr offset, FortranLines &lines);
  std::string widened(Type stored, const std::string &element);
  std::string narrowed(Type stored, Expr value, FortranLines &lines);
  std::string constant(Expr value);
  std::string converted(Type type, Expr value, FortranLines &lines);
  std::string selection(Expr value, FortranLines &lines);
  std::string operation(Expr value, FortranLines &lines);
  std::string operand(Expr user, std::size_t position, FortranLines &lines);
  std::string helper(std::string_view name, Type type, const std::string &arguments);

  const onf::Kernel &kernel_;
  FortranNames names_;
  FortranHelpers &helpers_;
  std::map<std::string, std::string> arrays_;
  std::unordered_map<Expr, std::string> variables_;
  /// The variables that name a subscript of several axes, which Fortran cannot hold in one.
  std::unordered_map<Expr, Expr> subscripts_;
  std::vector<Expr> locals_;
};

} // namespace moa::codegen
