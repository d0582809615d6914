#include "compiler/driver/native.h"

#include "compiler/codegen/c_helpers.h"

#include <nlohmann/json.hpp>

#include <set>

namespace moa::driver {
namespace {

/// The C type that passes a number of this kind by value. Empty if there is none.
std::string cNumberType(const std::string &element) {
  static const std::map<std::string, std::string> types = {
      {"bool", "_Bool"},   {"i8", "int8_t"},   {"u8", "uint8_t"},   {"i16", "int16_t"},
      {"u16", "uint16_t"}, {"i32", "int32_t"}, {"u32", "uint32_t"}, {"i64", "int64_t"},
      {"u64", "uint64_t"}, {"f32", "float"},   {"f64", "double"}};
  return types.contains(element) ? types.at(element) : "";
}

bool holdsElementsOf(const std::string &element, Type type) {
  const bool isHalf = type == Type::F16 || type == Type::BF16;
  return element == typeName(type) || element == "void" || (isHalf && (element == "u16" || element == "i16")) ||
         (type == Type::Bool && (element == "u8" || element == "i8"));
}

/// A call of one C function on the arguments of a NativeKernel, or why there can be none.
class HandWrittenCall {
public:
  HandWrittenCall(const nlohmann::json &function, const Signature &signature)
      : name_(function.at("name")), result_(function.at("result")), signature_(signature) {
    for (const nlohmann::json &parameter : function.at("parameters")) {
      match(parameter.at("name"), parameter.at("spelling"), parameter.at("element"), parameter.at("pointer"));
    }
    for (const Parameter &parameter : signature.parameters) {
      require(matched_.contains(parameter.name), fmt::format("it has no parameter '{}'", parameter.name));
    }
    for (const Size &size : signature.sizes) {
      require(size.fixed || matched_.contains(size.variable.name()),
              fmt::format("it has no parameter '{0}'; if that size is built in, give it with -D {0}=VALUE",
                          size.variable.name()));
    }
    require(!function.at("static"), "it is static");
    require(result_ == "void" || result_ == "i32", "it must return void, or an int that is 0 on success");
  }

  [[nodiscard]] const std::string &name() const { return name_; }
  [[nodiscard]] const std::vector<std::string> &objections() const { return objections_; }

  [[nodiscard]] std::string source() const {
    return fmt::format("#include <stdint.h>\n{0} {1}({2});\n"
                       "int moa_shim_call(void *const *moa_parameters, const int64_t *moa_sizes, void *moa_unused) {{\n"
                       "  return {1}({3}){4};\n}}\n",
                       result_ == "void" ? "void" : "int", name_, fmt::join(types_, ", "), fmt::join(arguments_, ", "),
                       result_ == "void" ? ", 0" : "");
  }

private:
  void require(bool holds, std::string otherwise) {
    if (!holds) {
      objections_.push_back(std::move(otherwise));
    }
  }

  void match(const std::string &name, const std::string &spelling, const std::string &element, bool isPointer) {
    matched_.insert(name);
    types_.push_back(isPointer ? "void *" : cNumberType(element));
    const auto parameter = std::ranges::find(signature_.parameters, name, &Parameter::name);
    const auto size = std::ranges::find(signature_.sizes, name, [](const Size &one) { return one.variable.name(); });
    const auto requireType = [&](bool holds, const std::string &wanted) {
      require(holds, fmt::format("its '{}' is declared '{}', but the spec needs {}", name, spelling, wanted));
    };
    if (parameter != signature_.parameters.end()) {
      const std::string address = fmt::format("moa_parameters[{}]", parameter - signature_.parameters.begin());
      if (isScalarInput(*parameter)) {
        const bool isHalf = isFloat(parameter->type) && valueType(parameter->type) != parameter->type;
        requireType(!isPointer && !types_.back().empty() && (!isHalf || element == "u16"),
                    isHalf ? "its bits as a uint16_t" : "a number");
        arguments_.push_back(fmt::format("*({} *){}", codegen::cTypeOf(parameter->type), address));
      } else {
        requireType(isPointer && holdsElementsOf(element, parameter->type),
                    fmt::format("a pointer to {}", typeName(parameter->type)));
        arguments_.push_back(address);
      }
    } else if (size != signature_.sizes.end()) {
      requireType(!isPointer && (element.ends_with("32") || element.ends_with("64")) && !element.starts_with('f'),
                  "an integer of 32 or 64 bits");
      arguments_.push_back(fmt::format("moa_sizes[{}]", size - signature_.sizes.begin()));
    } else {
      require(name == "workspace" && element == "void", fmt::format("the spec has no parameter or size '{}'", name));
      arguments_.emplace_back("0");
    }
  }

  std::string name_;
  std::string result_;
  const Signature &signature_;
  std::set<std::string> matched_;
  std::vector<std::string> types_;
  std::vector<std::string> arguments_;
  std::vector<std::string> objections_;
};

} // namespace

NativeKernel loadHandWritten(const std::string &path, const std::string &functionsJson, const Signature &signature,
                             const Toolchain &toolchain, const std::string &function) {
  const nlohmann::json file = nlohmann::json::parse(functionsJson);
  std::vector<HandWrittenCall> calls;
  for (const nlohmann::json &defined : file.at("functions")) {
    if (function.empty() || defined.at("name") == function) {
      calls.emplace_back(defined, signature);
    }
  }
  refuseUnless(!calls.empty(), "'{}' defines no function{}", path, function.empty() ? "" : " '" + function + "'");
  const auto distance = [&](const HandWrittenCall &call) {
    return call.name() == signature.name ? 0 : call.objections().size() + 1;
  };
  const HandWrittenCall &nearest = *std::ranges::min_element(calls, {}, distance);
  refuseUnless(nearest.objections().empty(), "'{}' in '{}' does not match kernel '{}': {}", nearest.name(), path,
               signature.name, fmt::join(nearest.objections(), "; "));
  for (const HandWrittenCall &other : calls) {
    refuseUnless(&other == &nearest || distance(other) != distance(nearest),
                 "both '{}' and '{}' in '{}' match kernel '{}'; pick one with --function", nearest.name(), other.name(),
                 path, signature.name);
  }
  const Library library(toolchain, {{"shim.c", nearest.source()}}, {std::filesystem::absolute(path)});
  return {.call = library.function<NativeKernel::Call>("moa_shim_call")};
}

} // namespace moa::driver
