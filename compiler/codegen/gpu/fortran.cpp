#include "compiler/codegen/gpu/fortran.h"

#include "compiler/codegen/gpu/device.h"
#include "compiler/codegen/gpu/fortran_statements.h"
#include "compiler/onf/entry.h"
#include "compiler/onf/overflow.h"
#include "compiler/symbolic/polynomial.h"

#include <fmt/core.h>

#include <algorithm>

namespace moa::codegen {
namespace {

constexpr std::string_view fortranPrologue =
    R"(  use, intrinsic :: iso_c_binding, only: c_associated, c_bool, c_double, &
    c_f_pointer, c_float, c_int, c_int8_t, c_int16_t, c_int32_t, c_int64_t, c_intptr_t, c_ptr, c_size_t
  implicit none
  private

  integer, parameter :: i8 = c_int8_t, i16 = c_int16_t, i32 = c_int32_t, i64 = c_int64_t, f32 = c_float, f64 = c_double

  ! These kernels rely on infinities, NaNs and signed zeros. Fortran has no #error, so a kind that does not exist stops
  ! the build. An interface is a scope of its own, where no name of the module hides an intrinsic.
  abstract interface
    subroutine moa_check_flags(moa_x)
      use, intrinsic :: iso_fortran_env, only: moa_options => compiler_options
      character(*), parameter :: moa_flags = moa_options()
      integer, parameter :: moa_kind = merge(-1, kind(0), index(moa_flags, "-ffast-math") + index(moa_flags, "-Ofast") &
        + index(moa_flags, "-ffinite-math-only") + index(moa_flags, "-funsafe-math-optimizations") &
        + index(moa_flags, "-freciprocal-math") + index(moa_flags, "-fno-signed-zeros") > 0)
      integer(moa_kind) :: moa_x ! Build without -ffast-math, -Ofast, -ffinite-math-only and the other flags of fast maths.
    end subroutine
  end interface

)";

constexpr std::string_view fortranAllocator = R"(
  interface
    type(c_ptr) function moa_malloc(bytes) bind(c, name="malloc")
      import :: c_ptr, c_size_t
      integer(c_size_t), value :: bytes
    end function

    subroutine moa_free(address) bind(c, name="free")
      import :: c_ptr
      type(c_ptr), value :: address
    end subroutine
  end interface
)";

/// The Fortran names of one kernel's procedures.
struct FortranProcedures {
  std::string kernel;
  std::string workspace;
  std::string device;
};

/// One kernel as three procedures: its workspace size, its entry, and the device work on plain explicit-shape arrays.
class FortranKernel {
public:
  FortranKernel(const onf::Kernel &kernel, const onf::Machine &machine, const FortranNames &names,
                FortranHelpers &helpers)
      : kernel_(kernel), machine_(machine), names_(names), helpers_(helpers),
        layout_(deviceWorkspaceOf(kernel, machine)) {}

  void printWorkspace(const std::string &name, const std::string &label, FortranLines &lines) const {
    FortranScope scope = newScope();
    const std::string bytes = scope.claim("bytes");
    const Expr size = onf::workspaceBytes(layout_);
    FortranLines body(lines.depth() + 1);
    body.statement(bytes + " = 0");
    body.statement(fmt::format("if ({}) return", scope.print(onf::hasNegativeSize(kernel_.signature), body)));
    if (!onf::isEmpty(layout_)) {
      body.comment("All bits set: more than any allocation can give.");
      body.statement(bytes + " = -1");
      body.statement(fmt::format("if ({}) return", scope.print(onf::mayOverflow({size}), body)));
      body.statement(fmt::format("{} = {}", bytes, scope.print(size, body)));
    }
    lines.open(fmt::format("function {}({}) result({}) bind(c, name=\"{}\")", name, commaSeparated(sizeNames(scope)),
                           bytes, label));
    declareSizes(scope, lines);
    lines.statement("integer(c_size_t) :: " + bytes);
    finish(scope, body, "end function", lines);
  }

  void printEntry(const FortranProcedures &procedures, const std::string &label, FortranLines &lines) const {
    FortranScope scope = newScope();
    const std::string workspace = scope.claim("workspace");
    const std::string status = scope.claim("status");
    lines.open(fmt::format("function {}({}) result({}) bind(c, name=\"{}\")", procedures.kernel,
                           commaSeparated(argumentNames(scope, {workspace})), status, label));
    declareArguments(scope, lines);
    lines.statement("type(c_ptr), value :: " + workspace);
    lines.statement("integer(c_int) :: " + status);

    FortranLines body(lines.depth());
    FortranStatements(kernel_, machine_, scope, status).print(onf::lowerEntryChecks(kernel_.signature), body);
    const std::string call =
        fmt::format("call {}({})", procedures.device, commaSeparated(deviceArgumentNames(scope, status)));
    if (onf::isEmpty(layout_)) {
      body.statement(call);
    } else {
      lines.statement("integer(c_size_t) :: moa_bytes");
      lines.statement("integer(c_intptr_t) :: moa_next");
      lines.statement("type(c_ptr) :: moa_memory");
      body.statement(fmt::format("moa_bytes = {}({})", procedures.workspace, commaSeparated(sizeNames(scope))));
      acquireWorkspace(workspace, status, body);
      carveBuffers(scope, lines, body);
      body.statement(call);
      body.statement(fmt::format("if (.not. c_associated({})) call moa_free(moa_memory)", workspace));
    }
    finish(scope, body, "end function", lines);
  }

  void printDevice(const std::string &name, FortranLines &lines) const {
    FortranScope scope = newScope();
    const std::string status = scope.claim("status");
    lines.open(fmt::format("subroutine {}({})", name, commaSeparated(deviceArgumentNames(scope, status))));
    declareArguments(scope, lines);
    lines.statement("integer(c_int), intent(out) :: " + status);
    for (const onf::Buffer &buffer : kernel_.buffers) {
      lines.statement(fmt::format("{} :: {}({})", fortranType(buffer.type, true), scope.arrayName(buffer.name),
                                  scope.bounds(buffer.elements)));
    }
    FortranLines body(lines.depth());
    body.statement(status + " = 0");
    FortranStatements(kernel_, machine_, scope, status).printDeviceWork(body);
    finish(scope, body, "end subroutine", lines);
  }

  [[nodiscard]] bool allocates() const { return !onf::isEmpty(layout_); }

private:
  [[nodiscard]] FortranScope newScope() const { return {kernel_, names_, helpers_}; }

  static void finish(FortranScope &scope, const FortranLines &body, std::string_view end, FortranLines &lines) {
    constexpr std::size_t namesPerDeclaration = 64;
    std::map<std::string, std::vector<std::string>> locals;
    for (const Expr local : scope.locals()) {
      locals[fortranType(local.type())].push_back(scope.variableName(local));
    }
    for (const auto &[type, names] : locals) {
      for (std::span rest(names); !rest.empty(); rest = rest.subspan(std::min(rest.size(), namesPerDeclaration))) {
        const std::span some = rest.first(std::min(rest.size(), namesPerDeclaration));
        lines.statement(type + " :: " + commaSeparated({some.begin(), some.end()}));
      }
    }
    lines.append("\n" + body.text());
    lines.close(end);
  }

  std::vector<std::string> sizeNames(FortranScope &scope) const {
    std::vector<std::string> names;
    std::ranges::transform(kernel_.signature.sizes, std::back_inserter(names),
                           [&](const Size &size) { return scope.variableName(size.variable); });
    return names;
  }

  std::vector<std::string> argumentNames(FortranScope &scope, const std::vector<std::string> &last) const {
    std::vector<std::string> names;
    std::ranges::transform(kernel_.signature.parameters, std::back_inserter(names),
                           [&](const Parameter &parameter) { return scope.arrayName(parameter.name); });
    std::ranges::copy(sizeNames(scope), std::back_inserter(names));
    names.insert(names.end(), last.begin(), last.end());
    return names;
  }

  std::vector<std::string> deviceArgumentNames(FortranScope &scope, const std::string &status) const {
    std::vector<std::string> last = {status};
    std::ranges::transform(layout_.shared, std::back_inserter(last),
                           [&](const onf::Buffer &buffer) { return scope.arrayName(buffer.name); });
    return argumentNames(scope, last);
  }

  void declareSizes(FortranScope &scope, FortranLines &lines) const {
    if (!kernel_.signature.sizes.empty()) {
      lines.statement("integer(i64), value :: " + commaSeparated(sizeNames(scope)));
    }
  }

  static std::string_view attributeOf(const Parameter &parameter) {
    if (parameter.role == Role::Input) {
      return parameter.storage.empty() ? "value" : "intent(in)";
    }
    return parameter.role == Role::Result && parameter.shape == parameter.storage ? "intent(out)" : "intent(inout)";
  }

  /// Scalars come first, because an extent may use one.
  void declareArguments(FortranScope &scope, FortranLines &lines) const {
    declareSizes(scope, lines);
    for (const bool wantsScalars : {true, false}) {
      for (const Parameter &parameter : kernel_.signature.parameters) {
        if (parameter.storage.empty() == wantsScalars) {
          lines.statement(fmt::format("{}, {} :: {}{}", fortranType(parameter.type, true), attributeOf(parameter),
                                      scope.arrayName(parameter.name), axesOf(parameter, scope)));
        }
      }
    }
  }

  static std::string axesOf(const Parameter &parameter, FortranScope &scope) {
    std::vector<std::string> axes;
    for (const Expr extent :
         hasFortranAxes(parameter) ? parameter.storage : std::vector{productOf(parameter.storage)}) {
      axes.insert(axes.begin(), scope.bounds(extent));
    }
    return parameter.storage.empty() ? "" : "(" + commaSeparated(axes) + ")";
  }

  void acquireWorkspace(const std::string &workspace, const std::string &status, FortranLines &body) const {
    body.statement(fmt::format("{} = {}", status, static_cast<int>(Status::NoMemory)));
    body.statement("if (moa_bytes < 0) return");
    body.statement("moa_memory = " + workspace);
    body.statement(
        fmt::format("if (.not. c_associated({})) moa_memory = moa_malloc(max(moa_bytes, 1_c_size_t))", workspace));
    body.statement("if (.not. c_associated(moa_memory)) return");
    body.statement(fmt::format("moa_next = iand(transfer(moa_memory, moa_next) + {0}, not({0}_c_intptr_t))",
                               layout_.alignment - 1));
  }

  void carveBuffers(FortranScope &scope, FortranLines &declarations, FortranLines &body) const {
    for (const onf::Buffer &buffer : layout_.shared) {
      const std::string &name = scope.arrayName(buffer.name);
      declarations.statement(fmt::format("{}, pointer, contiguous :: {}(:)", fortranType(buffer.type, true), name));
      body.statement(fmt::format("call c_f_pointer(transfer(moa_next, moa_memory), {}, [{}])", name,
                                 scope.print(buffer.elements, body)));
      if (&buffer != &layout_.shared.back()) {
        body.statement(fmt::format("moa_next = moa_next + {}*({})", layout_.alignment,
                                   scope.print(onf::linesOf(buffer, layout_), body)));
      }
    }
  }

  const onf::Kernel &kernel_;
  const onf::Machine &machine_;
  const FortranNames &names_;
  FortranHelpers &helpers_;
  onf::WorkspaceLayout layout_;
};

/// A module may not share its name with a kernel, so `decode.f90` may hold the module `decode_kernels`.
std::string claimModuleName(const std::string &headerName, FortranNames &names) {
  const std::string stem = headerName.substr(0, headerName.rfind('.'));
  const bool isFree = FortranNames(names).claim(stem) == FortranNames().claim(stem);
  return names.claim(isFree ? stem : stem + "_kernels");
}

} // namespace

GeneratedFiles generateFortran(const KernelList &kernels, const FileOptions &options) {
  const std::vector<Signature> &signatures = kernels.signatures;
  const std::vector<EntryPoints> labels = entryPointsOf(signatures);
  FortranNames names;
  std::vector<FortranProcedures> procedures;
  std::ranges::transform(labels, std::back_inserter(procedures), [&](const EntryPoints &label) {
    return FortranProcedures{names.claim(label.kernel), names.claim(label.workspace),
                             fmt::format("moa_device_{}", procedures.size() + 1)};
  });
  const std::string module = claimModuleName(options.headerName, names);

  FortranHelpers helpers(options.strict);
  FortranLines definitions(1);
  bool allocates = false;
  for (std::size_t number = 0; number < signatures.size(); ++number) {
    const onf::Kernel kernel = kernels.loopsOf(number);
    const FortranKernel printer(kernel, options.machine, names, helpers);
    allocates = allocates || printer.allocates();
    definitions.append("\n");
    printer.printWorkspace(procedures[number].workspace, labels[number].workspace, definitions);
    definitions.append("\n");
    printer.printEntry(procedures[number], labels[number].kernel, definitions);
    definitions.append("\n");
    printer.printDevice(procedures[number].device, definitions);
  }

  FortranLines source;
  source.comment(fmt::format("Generated by moac from {}. Each array has the spec's axes in reverse, counted from 0.",
                             options.specName));
  source.open("module " + module);
  source.append(fortranPrologue);
  for (const FortranProcedures &exported : procedures) {
    source.statement(fmt::format("public :: {}, {}", exported.kernel, exported.workspace));
  }
  source.append(allocates ? fortranAllocator : "");
  source.append("\n");
  source.between("contains");
  helpers.print(source);
  source.append(definitions.text());
  source.close("end module");
  return {.source = source.text(),
          .header = generateHeader(signatures, options),
          .manifest = generateManifest(signatures, options)};
}

} // namespace moa::codegen
