#include "compiler/codegen/c_files.h"
#include "compiler/codegen/gpu/fortran_memory.h"
#include "compiler/codegen/gpu/fortran_statements.h"
#include "compiler/lower/entry.h"

namespace moa::codegen {
namespace {

constexpr std::string_view fortranPrologue =
    R"(  use, intrinsic :: iso_c_binding, only: c_associated, c_bool, c_double, &
    c_f_pointer, c_float, c_int, c_int8_t, c_int16_t, c_int32_t, c_int64_t, c_intptr_t, c_ptr, c_size_t, &
    moa_loc => c_loc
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

constexpr std::string_view fortranSubmoduleHook = R"(
  ! Only a module that declares such a procedure can have a submodule.
  interface
    module subroutine moa_unused()
    end subroutine
  end interface
)";

/// An exported function: its name in Fortran, and in C.
struct FortranExport {
  std::string name;
  std::string label;
  /// Set if another label differs from this one only in case. gfortran takes such a label only on an ENTRY that no user
  /// of the module sees, so this function in a submodule has one, and passes the call on.
  std::string forwarder = {};
};

struct FortranProcedures {
  FortranExport kernel;
  FortranExport workspace;
  std::string device;
};

/// The procedures of a module, and those of its submodule.
struct FortranDefinitions {
  Lines module{Language::Fortran, 1};
  Lines submodule{Language::Fortran, 1};
};

/// Opens the function in the module and has `declare` declare its arguments and result. Prints its forwarder whole.
void openExport(const FortranExport &function, const std::vector<std::string> &arguments, const std::string &result,
                const std::function<void(Lines &)> &declare, FortranDefinitions &out) {
  const std::string list = "(" + commaSeparated(arguments) + ")";
  const std::string signature = fmt::format("{} result({})", list, result);
  const std::string binding = fmt::format(" bind(c, name=\"{}\")", function.label);
  out.module.append("\n");
  out.module.open("function " + function.name + signature + (function.forwarder.empty() ? binding : ""));
  declare(out.module);
  if (!function.forwarder.empty()) {
    out.submodule.open("function " + function.forwarder + signature);
    declare(out.submodule);
    out.submodule.line("entry " + function.forwarder + "_entry" + signature + binding);
    out.submodule.line(result + " = " + function.name + list);
    out.submodule.close("end function");
  }
}

/// One kernel as three procedures: its workspace size, its entry, and the device work on plain explicit-shape arrays.
class FortranKernel {
public:
  FortranKernel(const onf::Kernel &kernel, const Machine &machine, const FortranNames &names, FortranHelpers &helpers)
      : kernel_(kernel), machine_(machine), names_(names), helpers_(helpers),
        layout_(deviceWorkspaceOf(kernel, machine)) {}

  void printWorkspace(const FortranExport &function, FortranDefinitions &out) const {
    FortranScope scope = newScope();
    const std::string bytes = scope.claim("bytes");
    const Expr size = onf::workspaceBytes(layout_);
    Lines &body = scope.body();
    body.line(bytes + " = 0");
    body.line("if ({}) return", scope.print(onf::hasNegativeSize(kernel_.signature)));
    if (!onf::isEmpty(layout_)) {
      body.comment("All bits set: more than any allocation can give.");
      body.line(bytes + " = -1");
      body.line("if ({}) return", scope.print(onf::mayOverflow({size})));
      body.line("{} = {}", bytes, scope.print(size));
    }
    const auto declare = [&](Lines &lines) {
      declareSizes(scope, lines);
      lines.line("integer(c_size_t) :: " + bytes);
    };
    openExport(function, sizeNames(scope), bytes, declare, out);
    out.module.append(scope.text());
    out.module.close("end function");
  }

  void printEntry(const FortranProcedures &procedures, FortranDefinitions &out) const {
    FortranScope scope = newScope();
    const std::string workspace = scope.claim("workspace");
    const std::string status = scope.claim("status");
    const auto declare = [&](Lines &lines) {
      declareArguments(scope, lines);
      lines.line("type(c_ptr), value :: " + workspace);
      lines.line("integer(c_int) :: " + status);
    };
    openExport(procedures.kernel, argumentNames(scope, {workspace}), status, declare, out);

    FortranStatements(kernel_, scope, machine_.lanes, status).print(onf::lowerEntryChecks(kernel_.signature));
    FortranMemory memory(kernel_, scope, out.module);
    if (allocates()) {
      memory.acquireWorkspace(layout_,
                              fmt::format("{}({})", procedures.workspace.name, commaSeparated(sizeNames(scope))),
                              workspace, status);
    }
    const std::map<std::string, std::string> pointers = memory.placeParameters();
    std::vector<std::string> arguments = deviceArgumentNames(scope, status);
    for (std::string &argument : arguments) {
      argument = pointers.contains(argument) ? pointers.at(argument) : argument;
    }
    const Lines internal = memory.callDevice(fmt::format("call {}({})", procedures.device, commaSeparated(arguments)));
    if (allocates()) {
      memory.releaseWorkspace(workspace);
    }
    scope.body().append(internal.text());
    out.module.append(scope.text());
    out.module.close("end function");
  }

  void printDevice(const std::string &name, Lines &lines) const {
    FortranScope scope = newScope();
    const std::string status = scope.claim("status");
    lines.open("subroutine {}({})", name, commaSeparated(deviceArgumentNames(scope, status)));
    declareArguments(scope, lines);
    lines.line("integer(c_int), intent(out) :: " + status);
    for (const onf::Buffer &buffer : kernel_.buffers) {
      lines.line("{} :: {}({})", fortranType(buffer.type, true), scope.arrayName(buffer.name),
                 scope.bounds(buffer.elements));
    }
    scope.body().line(status + " = 0");
    FortranStatements(kernel_, scope, machine_.lanes, status).printDeviceWork();
    lines.append(scope.text());
    lines.close("end subroutine");
  }

  [[nodiscard]] bool allocates() const { return !onf::isEmpty(layout_); }

private:
  [[nodiscard]] FortranScope newScope() const { return {kernel_, names_, helpers_}; }

  std::vector<std::string> sizeNames(FortranScope &scope) const {
    return mapped(kernel_.signature.sizes, [&](const Size &size) { return scope.variableName(size.variable); });
  }

  std::vector<std::string> argumentNames(FortranScope &scope, const std::vector<std::string> &last) const {
    auto names = mapped(kernel_.signature.parameters, [&](const Parameter &one) { return scope.arrayName(one.name); });
    append(names, sizeNames(scope));
    append(names, last);
    return names;
  }

  std::vector<std::string> deviceArgumentNames(FortranScope &scope, const std::string &status) const {
    std::vector<std::string> last = {status};
    std::ranges::transform(layout_.shared, std::back_inserter(last),
                           [&](const onf::Buffer &buffer) { return scope.arrayName(buffer.name); });
    return argumentNames(scope, last);
  }

  void declareSizes(FortranScope &scope, Lines &lines) const {
    if (!kernel_.signature.sizes.empty()) {
      lines.line("integer(i64), value :: " + commaSeparated(sizeNames(scope)));
    }
  }

  static std::string_view attributeOf(const Parameter &parameter) {
    if (parameter.role == Role::Input) {
      return parameter.storage.empty() ? "value" : "intent(in)";
    }
    return parameter.role == Role::Result && parameter.shape == parameter.storage ? "intent(out)" : "intent(inout)";
  }

  /// Scalars come first, because an extent may use one.
  void declareArguments(FortranScope &scope, Lines &lines) const {
    declareSizes(scope, lines);
    for (const bool wantsScalars : {true, false}) {
      for (const Parameter &parameter : kernel_.signature.parameters) {
        if (parameter.storage.empty() == wantsScalars) {
          lines.line("{}, {} :: {}{}", fortranType(parameter.type, true), attributeOf(parameter),
                     scope.arrayName(parameter.name), axesOf(parameter, scope));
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

  const onf::Kernel &kernel_;
  const Machine &machine_;
  const FortranNames &names_;
  FortranHelpers &helpers_;
  onf::WorkspaceLayout layout_;
};

std::vector<FortranProcedures> claimProcedures(const std::vector<EntryPoints> &labels, FortranNames &names) {
  // The module binds these two of the C library.
  std::map<std::string, int> uses{{"malloc", 1}, {"free", 1}};
  for (const EntryPoints &label : labels) {
    ++uses[lowerCase(label.kernel)];
    ++uses[lowerCase(label.workspace)];
  }
  std::vector<FortranProcedures> procedures;
  const auto claim = [&](const std::string &label, std::string_view part) {
    // gfortran takes these for a variable where a statement begins with one before the function is defined.
    const std::string word = lowerCase(label);
    const bool isMistaken = word == "end" || word == "integer" || (word == "call" && !procedures.empty());
    return FortranExport{names.claim(isMistaken ? label + "_kernel" : label), label,
                         uses.at(word) > 1 ? fmt::format("moa_{}_{}", part, procedures.size() + 1) : ""};
  };
  for (const EntryPoints &label : labels) {
    procedures.push_back({claim(label.kernel, "kernel"), claim(label.workspace, "workspace"),
                          fmt::format("moa_device_{}", procedures.size() + 1)});
  }
  return procedures;
}

/// A module may not share its name with a kernel, so `decode.f90` may hold the module `decode_kernels`.
std::string claimModuleName(const std::string &headerName, FortranNames &names) {
  const std::string stem = headerName.substr(0, headerName.rfind('.'));
  const bool isFree = FortranNames(names).claim(stem) == FortranNames().claim(stem);
  return names.claim(isFree ? stem : stem + "_kernels");
}

} // namespace

GeneratedFiles generateFortran(const KernelList &kernels, const FileOptions &options) {
  const std::vector<Signature> &signatures = kernels.signatures;
  FortranNames names;
  const std::vector<FortranProcedures> procedures = claimProcedures(entryPointsOf(signatures), names);
  const std::string module = claimModuleName(options.headerName, names);

  FortranHelpers helpers(options.strict);
  FortranDefinitions definitions;
  bool allocates = false;
  bool joinsInputs = false;
  for (std::size_t number = 0; number < signatures.size(); ++number) {
    const onf::Kernel kernel = kernels.loopsOf(number);
    const FortranKernel printer(kernel, options.machine, names, helpers);
    allocates = allocates || printer.allocates();
    joinsInputs = joinsInputs || !inputsThatMayOverlap(kernel).empty();
    printer.printWorkspace(procedures[number].workspace, definitions);
    printer.printEntry(procedures[number], definitions);
    definitions.module.append("\n");
    printer.printDevice(procedures[number].device, definitions.module);
  }

  Lines source(Language::Fortran);
  source.comment(fmt::format("Generated by moac from {}. Each array has the spec's axes in reverse, counted from 0.",
                             options.specName));
  source.open("module " + module);
  source.append(fortranPrologue);
  for (const FortranProcedures &exported : procedures) {
    source.line("public :: {}, {}", exported.kernel.name, exported.workspace.name);
  }
  source.append(allocates ? fortranAllocator : "");
  source.append(joinsInputs ? fortranSpanType : "");
  const std::string &forwarders = definitions.submodule.text();
  source.append(forwarders.empty() ? "" : fortranSubmoduleHook);
  source.append("\n");
  source.between("contains");
  for (const auto &[name, definition] : helpers.definitions()) {
    source.append("\n" + definition);
  }
  source.append(joinsInputs ? fortranSpanJoiner : "");
  source.append(definitions.module.text());
  source.close("end module");
  if (!forwarders.empty()) {
    source.append(fmt::format("\nsubmodule ({}) moa_labels\ncontains\n{}end submodule\n", module, forwarders));
  }
  return {.source = source.text(),
          .header = generateHeader(signatures, options),
          .manifest = generateManifest(signatures, options)};
}

} // namespace moa::codegen
