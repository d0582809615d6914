#include "compiler/codegen/c_vector.h"

#include "compiler/support/error.h"
#include "compiler/support/text.h"

#include <fmt/core.h>
#include <map>

namespace moa::codegen {
namespace {

VectorType vectorTypeOf(Expr value) { return {value.type(), value.lanes()}; }

std::string argumentList(std::span<const Expr> operands, const ScalarPrinter &scalars) {
  std::string text;
  for (const Expr operand : operands) {
    text.append(text.empty() ? "" : ", ").append(scalars.print(operand));
  }
  return text;
}

std::string addressOf(const std::string &array, Expr offset, const ScalarPrinter &scalars) {
  return concat("&", scalars.arrayName(array), "[", scalars.print(offset), "]");
}

std::string_view infixOf(Op op, Type type) {
  static const std::map<Op, std::string_view> arithmetic = {
      {Op::Add, "+"}, {Op::Subtract, "-"}, {Op::Multiply, "*"}, {Op::Divide, "/"}};
  static const std::map<Op, std::string_view> logic = {{Op::And, "&"}, {Op::Or, "|"}, {Op::Min, "&"}, {Op::Max, "|"}};
  const auto &table = type == Type::Bool ? logic : arithmetic;
  const auto found = table.find(op);
  return found == table.end() || isInteger(type) ? "" : found->second;
}

} // namespace

std::string VectorPrinter::call(std::string_view helper, Expr like, Expr value, const ScalarPrinter &scalars) {
  return concat(library_.helper(helper, vectorTypeOf(like)), "(", argumentList(value.operands(), scalars), ")");
}

std::string VectorPrinter::expression(Expr value, const ScalarPrinter &scalars) {
  static const std::map<Op, std::string_view> helpers = {
      {Op::Add, "add"}, {Op::Subtract, "sub"}, {Op::Multiply, "mul"}, {Op::Min, "min"}, {Op::Max, "max"},
      {Op::Abs, "abs"}, {Op::Negate, "neg"},   {Op::Exp, "exp"},      {Op::Log, "log"}, {Op::Sqrt, "sqrt"},
      {Op::Erf, "erf"}, {Op::Tanh, "tanh"},    {Op::Select, "select"}};
  static const std::map<Op, std::string_view> comparisons = {
      {Op::Equal, "=="}, {Op::NotEqual, "!="}, {Op::Less, "<"}, {Op::LessEqual, "<="}};
  const Op op = value.op();
  if (op == Op::Load) {
    return load(value, scalars);
  }
  if (op == Op::Cast) {
    return converted(value, scalars);
  }
  if (op == Op::Intrinsic) {
    return intrinsic(value, scalars);
  }
  if (op == Op::Not) {
    return "~" + scalars.print(value[0]);
  }
  if (op == Op::Select && value[0].lanes() == 1) {
    return concat("((", scalars.print(value[0]), ") ? ", scalars.print(value[1]), " : ", scalars.print(value[2]), ")");
  }
  if (const auto comparison = comparisons.find(op); comparison != comparisons.end()) {
    // True is -1 in a mask, so masks compare the other way round.
    const std::size_t first = value[0].type() == Type::Bool ? 1 : 0;
    return fmt::format("__builtin_convertvector({} {} {}, {})", scalars.print(value[first]), comparison->second,
                       scalars.print(value[1 - first]), typeName(Type::Bool, value.lanes()));
  }
  if (const std::string_view infix = infixOf(op, value.type()); !infix.empty()) {
    return concat("(", scalars.print(value[0]), " ", infix, " ", scalars.print(value[1]), ")");
  }
  ensure(helpers.contains(op), "an operation without a vector form");
  return call(helpers.at(op), value, value, scalars);
}

std::string VectorPrinter::converted(Expr value, const ScalarPrinter &scalars) {
  const std::string source = scalars.print(value[0]);
  const std::string type = typeName(value.type(), value.lanes());
  if (value.type() == Type::Bool) {
    return fmt::format("__builtin_convertvector({} != 0, {})", source, type);
  }
  return fmt::format("__builtin_convertvector({}{}, {})", source, value[0].type() == Type::Bool ? " & 1" : "", type);
}

std::string VectorPrinter::load(Expr value, const ScalarPrinter &scalars) {
  const VectorType stored{scalars.storedType(value.name()), value.lanes()};
  const std::string address = addressOf(value.name(), value[0], scalars);
  if (isConstant(value[1], value.lanes())) {
    return concat(library_.helper("load", stored), "(", address, ")");
  }
  return concat(library_.helper("load_first", stored), "(", address, ", ", scalars.print(value[1]), ")");
}

std::string VectorPrinter::intrinsic(Expr value, const ScalarPrinter &scalars) {
  namespace names = onf::intrinsics;
  if (value.name() == names::laneName) {
    return fmt::format(value.type() == Type::Bool ? fmt::runtime("(({})[{}] != 0)") : fmt::runtime("({})[{}]"),
                       scalars.print(value[0]), value[1].integer());
  }
  if (value.name() == names::vectorName) {
    const std::string list = argumentList(value.operands(), scalars);
    const std::string type = typeName(value.type(), value.lanes());
    return value.type() == Type::Bool ? fmt::format("(({}){{{}}} != 0)", type, list)
                                      : fmt::format("(({}){{{}}})", type, list);
  }
  if (value.name() == names::shuffleName) {
    const Type position = byteSize(value.type()) == byteSize(Type::I64) ? Type::I64 : Type::I32;
    const std::string result = typeName(value.type(), value.lanes());
    const std::string positions = typeName(position, value[0].lanes());
    return fmt::format("MOA_SHUFFLE({}, {}, {})", result, positions, argumentList(value.operands(), scalars));
  }
  return call(value.name(), value, value, scalars);
}

std::string VectorPrinter::store(const onf::Store &store, const ScalarPrinter &scalars) {
  const VectorType stored{scalars.storedType(store.array), store.value.lanes()};
  const std::string address = addressOf(store.array, store.offset, scalars);
  std::string value = scalars.print(store.value);
  if (stored.element != store.value.type()) {
    // The scalar conversion is the one definition of how a value is stored.
    const std::string type = typeName(store.value.type(), stored.lanes);
    return fmt::format(
        "{{ const {} moa_value = {}; for (int moa_lane = 0; moa_lane < {}; ++moa_lane) ({})[moa_lane] = {}; }}", type,
        value, scalars.print(store.count), address, scalars.converted(stored.element, "moa_value[moa_lane]"));
  }
  if (isConstant(store.count, stored.lanes)) {
    return concat(library_.helper("store", stored), "(", address, ", ", value, ");");
  }
  return fmt::format("{}({}, {}, {});", library_.helper("store_first", stored), address, value,
                     scalars.print(store.count));
}

std::string VectorPrinter::prefetch(const onf::Prefetch &prefetch, const ScalarPrinter &scalars) {
  return concat(library_.helper("prefetch", {scalars.storedType(prefetch.array), 1}), "(",
                scalars.arrayName(prefetch.array), ", ", scalars.print(prefetch.offset), ");");
}

} // namespace moa::codegen
