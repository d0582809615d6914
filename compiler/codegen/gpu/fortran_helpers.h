#pragma once

#include "compiler/codegen/gpu/fortran_text.h"
#include "compiler/symbolic/type.h"

#include <map>
#include <string>
#include <string_view>

namespace moa::codegen {

/// The kind that the module declares for a number of this type, such as `f32`. F16 and BF16 are held as `i16`.
std::string_view fortranKind(Type type);
/// As in a declaration. A Bool is of default kind as a value, and of C's kind if `isStored`.
std::string fortranType(Type type, bool isStored = false);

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

  void print(FortranLines &lines) const;

private:
  bool callsLibmExactly_;
  /// The lines of each function, by its name.
  std::map<std::string, std::string> definitions_;
};

} // namespace moa::codegen
