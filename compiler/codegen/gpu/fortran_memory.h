#pragma once

#include "compiler/codegen/gpu/fortran_scope.h"
#include "compiler/onf/workspace.h"

#include <map>
#include <string>
#include <string_view>

namespace moa::codegen {

/// For the head of a module: what the entries that have a workspace use, and those whose inputs may overlap.
extern const std::string_view fortranAllocator;
extern const std::string_view fortranSpanType;
/// The procedure that goes with that type.
extern const std::string_view fortranSpanJoiner;

/// The part of a kernel's entry that finds each array its place, and then calls the device work.
///
/// gfortran maps an empty array like any other, and libgomp takes any two empty ranges for the same one. So an empty
/// array is placed in `moa_nothing`, where every clause finds it present.
class FortranMemory {
public:
  FortranMemory(const onf::Kernel &kernel, FortranScope &scope, Lines &declarations)
      : kernel_(kernel), scope_(scope), declarations_(declarations), body_(scope.body()) {}

  /// Returns from the entry if there is no memory. `bytes` is the call of the workspace function.
  void acquireWorkspace(const onf::WorkspaceLayout &layout, const std::string &bytes, const std::string &workspace,
                        const std::string &status);
  /// Returns the name under which the device work gets each array that it maps.
  std::map<std::string, std::string> placeParameters();
  /// Runs the statement `call` with the inputs that overlap on the device. Returns the internal procedure that
  /// this takes, if any.
  Lines callDevice(const std::string &call);
  void releaseWorkspace(const std::string &workspace);

private:
  void place(const std::string &pointer, Type type, const std::string &address, Expr elements);

  const onf::Kernel &kernel_;
  FortranScope &scope_;
  Lines &declarations_;
  Lines &body_;
  bool placesAny_ = false;
  std::size_t spans_ = 0;
};

} // namespace moa::codegen
