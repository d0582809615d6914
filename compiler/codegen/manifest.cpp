#include "compiler/codegen/c_interface.h"
#include "compiler/support/lists.h"

#include <nlohmann/json.hpp>

namespace moa::codegen {
namespace {

using ManifestJson = nlohmann::ordered_json;

/// Rises when a reader of the last version could misread a manifest. New members do not change it.
constexpr int manifestVersion = 1;

ManifestJson extentsInManifest(const std::vector<Expr> &extents) {
  return mapped(extents, [](Expr extent) { return toString(extent); });
}

ManifestJson describeArgument(const std::string &name, const CArgument &argument, std::string_view role) {
  return {{"name", name}, {"c_name", argument.name}, {"role", role}, {"c_type", argument.type}};
}

ManifestJson describeArguments(const Signature &signature, const CInterface &interface) {
  constexpr std::array<std::string_view, 3> roles{"input", "inout", "result"};
  ManifestJson arguments = ManifestJson::array();
  for (std::size_t position = 0; position < signature.parameters.size(); ++position) {
    const Parameter &parameter = signature.parameters[position];
    ManifestJson &argument = arguments.emplace_back(describeArgument(
        parameter.name, interface.parameters[position], roles.at(static_cast<std::size_t>(parameter.role))));
    argument["type"] = typeName(parameter.type);
    argument["shape"] = extentsInManifest(parameter.shape);
    argument["storage"] = extentsInManifest(parameter.storage);
    argument["final_shape"] = extentsInManifest(parameter.finalShape);
  }
  for (std::size_t position = 0; position < signature.sizes.size(); ++position) {
    const Size &size = signature.sizes[position];
    ManifestJson &argument =
        arguments.emplace_back(describeArgument(size.variable.name(), interface.sizes[position], "size"));
    argument["type"] = "i64";
    argument["shape"] = ManifestJson::array();
    argument["fixed"] = size.fixed ? ManifestJson(*size.fixed) : ManifestJson();
  }
  ManifestJson &workspace = arguments.emplace_back(describeArgument("workspace", interface.workspace, "workspace"));
  workspace["type"] = "void";
  workspace["shape"] = ManifestJson::array();
  return arguments;
}

ManifestJson describeKernel(const Signature &signature, const CInterface &interface) {
  ManifestJson conditions = ManifestJson::array();
  for (const Precondition &precondition : signature.preconditions) {
    conditions.push_back({{"text", precondition.text},
                          {"holds", toString(precondition.holds)},
                          {"status", statusName(precondition.otherwise)}});
  }
  return {{"name", signature.name},
          {"c_name", interface.entry.kernel},
          {"workspace_c_name", interface.entry.workspace},
          {"arguments", describeArguments(signature, interface)},
          {"conditions", conditions}};
}

} // namespace

std::string generateManifest(const std::vector<Signature> &signatures, const FileOptions &options) {
  ManifestJson manifest{{"format_version", manifestVersion},
                        {"spec", options.specName},
                        {"target", options.target},
                        {"header", options.headerName},
                        {"status_codes", ManifestJson::object()},
                        {"kernels", ManifestJson::array()}};
  for (const StatusSpelling &spelling : statusSpellings) {
    manifest["status_codes"][std::string(spelling.name)] = static_cast<int>(spelling.status);
  }
  const std::vector<CInterface> interfaces = interfacesOf(signatures);
  for (std::size_t position = 0; position < signatures.size(); ++position) {
    manifest["kernels"].push_back(describeKernel(signatures[position], interfaces[position]));
  }
  // A file's name need not be UTF-8.
  return manifest.dump(2, ' ', false, ManifestJson::error_handler_t::replace) + "\n";
}

} // namespace moa::codegen
