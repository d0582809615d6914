#pragma once

#include "compiler/codegen/c_interface.h"
#include "compiler/codegen/c_statement.h"
#include "compiler/onf/workspace.h"

#include <string>

namespace moa::codegen {

/// Prints the two functions that a kernel exports. They check the call and lay out the workspace; a target adds the
/// work.
class KernelPrinter : public StatementPrinter {
public:
  KernelPrinter(const onf::Kernel &kernel, const CInterface &interface, onf::WorkspaceLayout layout, bool hidesLibm)
      : StatementPrinter(scopeOf(kernel.signature, interface), hidesLibm), kernel_(kernel), interface_(interface),
        layout_(std::move(layout)) {}

  /// With the static functions that they call.
  std::string printFunctions();

protected:
  /// The checks and the body, which declare `status` and leave their result in it. The workspace has the address
  /// `next`, past its Shared buffers.
  virtual void printWork(const std::string &status, const std::string &next) = 0;
  /// Defines a pointer to each of `buffers`, one after the other from the address in the `uintptr_t` called `next`.
  void carve(const std::vector<onf::Buffer> &buffers, const std::string &next);

  [[nodiscard]] const onf::Kernel &kernel() const { return kernel_; }
  [[nodiscard]] const CInterface &interface() const { return interface_; }
  [[nodiscard]] const onf::WorkspaceLayout &layout() const { return layout_; }

private:
  void printWorkspaceSize();
  void printCall();
  void returnIf(const std::string &condition, std::string_view result);

  const onf::Kernel &kernel_;
  const CInterface &interface_;
  onf::WorkspaceLayout layout_;
};

} // namespace moa::codegen
