#pragma once

#include "compiler/codegen/lines.h"
#include "compiler/symbolic/type.h"

#include <map>
#include <set>
#include <string>
#include <string_view>

/// The words of a Fortran module: its kinds, its names and its helper functions.
namespace moa::codegen {

/// The kind that the module declares for a number of this type, such as `f32`. F16 and BF16 are held as `i16`.
std::string_view fortranKind(Type type);
/// As in a declaration. A Bool is of default kind as a value, and of C's kind if `isStored`.
std::string fortranType(Type type, bool isStored = false);

std::string lowerCase(std::string name);

/// The names of one scope: ASCII, short, distinct without regard to case, and clear of all that generated code calls.
class FortranNames {
public:
  /// `wanted`, or a name near it.
  std::string claim(std::string_view wanted);

private:
  std::set<std::string> taken_;
};

/// The functions that give Fortran the language's arithmetic: integers that wrap, NaN that propagates, and 16-bit
/// floats. A module holds those that it calls.
class FortranHelpers {
public:
  explicit FortranHelpers(bool callsLibmExactly) : callsLibmExactly_(callsLibmExactly) {}

  /// The name of the helper for `operation` on `type`, which is now part of the module.
  std::string use(std::string_view operation, Type type);
  /// What to call for an intrinsic that rounds, or for `pow`. If the call must be exact, that is a helper which the
  /// compiler can neither fold, nor replace, nor vectorise.
  std::string useInexact(std::string_view function, Type type);

  [[nodiscard]] const std::map<std::string, std::string> &definitions() const { return definitions_; }

private:
  bool callsLibmExactly_;
  /// The lines of each function, by its name.
  std::map<std::string, std::string> definitions_;
};

} // namespace moa::codegen
