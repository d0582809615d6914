#include "compiler/dnf/rules.h"

#include "compiler/dnf/conversion.h"
#include "compiler/dnf/print/notations.h"
#include "compiler/symbolic/evaluate.h"

namespace moa::dnf {
namespace {

class ArrayNotation {
public:
  ArrayNotation(Site &site, std::vector<Expr> operands)
      : site_(site), node_(site.node()), operands_(std::move(operands)) {}

  Expr operator()(const graph::Input &input) const {
    return load(site_.signature().parameters[input.parameter].name, node_.type, {});
  }
  Expr operator()(const graph::Literal &literal) const {
    return constantOf(node_.type, {literal.integer, literal.real});
  }
  Expr operator()(const graph::IndexValue &index) const { return cast(node_.type, site_.resolve(index.value)); }
  Expr operator()(const graph::Stack &) const { return applied(vectorWords); }
  Expr operator()(const graph::Map &map) const {
    if (map.op == Op::Select) {
      return keepingShape(select(operands_[0], operands_[1], operands_[2]));
    }
    return keepingShape(operands_.size() == 1 ? unary(map.op, operands_[0])
                                              : binary(map.op, operands_[0], operands_[1]));
  }
  Expr operator()(const graph::Cast &conversion) const {
    const bool isLeftToStore = site_.isOnlyStored() && operands_[0].type() == node_.type;
    return isLeftToStore ? operands_[0] : convertedTo(conversion.target, operands_[0], site_.signature());
  }
  Expr operator()(const graph::Iota &) const { return arrayOperation("iota", node_.type, resolved(node_.shape)); }
  Expr operator()(const graph::Psi &) const { return applied("psi"); }
  Expr operator()(const graph::Take &take) const { return withCounts("take", countsOf(take.cuts)); }
  Expr operator()(const graph::Drop &drop) const { return withCounts("drop", countsOf(drop.cuts)); }
  Expr operator()(const graph::Reverse &) const { return applied("rev"); }
  Expr operator()(const graph::Rotate &rotate) const { return withCounts("rot", rotate.amounts); }
  Expr operator()(const graph::Transpose &transpose) const {
    Index axes;
    bool reverses = true;
    for (const std::size_t axis : transpose.permutation) {
      axes.push_back(indexConstant(static_cast<std::int64_t>(axis)));
      reverses = reverses && axis + axes.size() == node_.rank();
    }
    return reverses ? applied("tran") : withCounts("tran", axes);
  }
  Expr operator()(const graph::Catenate &) const { return applied("#"); }
  Expr operator()(const graph::Reshape &) const { return reshaped(operands_[0]); }
  Expr operator()(const graph::Ravel &) const { return applied("rav"); }
  Expr operator()(const graph::Reduce &fold) const { return applied(word(fold.reducer) + " red"); }
  Expr operator()(const graph::Scan &fold) const { return applied(word(fold.reducer) + " scan"); }
  Expr operator()(const graph::Inner &inner) const {
    return applied(word(inner.reducer) + " . " + word(inner.combiner));
  }
  Expr operator()(const graph::Outer &outer) const { return applied("outer . " + word(outer.combiner)); }
  Expr operator()(const graph::Each &each) const {
    // Indices of its own, since the element that is asked for uses the graph's.
    Substitution renamed;
    Index indices;
    Index extents;
    for (const Expr index : each.indices) {
      extents.push_back(site_.resolve(node_.shape[indices.size()]));
      indices.push_back(freshVariable(index.name()));
      renamed[index] = indices.back();
    }
    return arrayOperation(eachWords, node_.type,
                          {vectorOf(indices), vectorOf(extents), substitute(operands_[0], renamed)});
  }
  Expr operator()(const graph::Guard &) const { return operands_[0]; }

private:
  static std::string word(Op op) { return std::string(operatorFor(op).plain); }

  static Index countsOf(const std::vector<graph::Cut> &cuts) {
    return mapped(cuts, [](const graph::Cut &cut) { return cut.fromEnd ? indexConstant(0) - cut.count : cut.count; });
  }

  [[nodiscard]] Index resolved(const Index &values) const {
    return mapped(values, [&](Expr value) { return site_.resolve(value); });
  }

  [[nodiscard]] Expr applied(std::string_view words) const { return arrayOperation(words, node_.type, operands_); }

  [[nodiscard]] Expr withCounts(std::string_view words, const Index &counts) const {
    const Expr left = counts.size() == 1 ? site_.resolve(counts[0]) : vectorOf(resolved(counts));
    return arrayOperation(words, node_.type, {left, operands_[0]});
  }

  [[nodiscard]] Expr reshaped(Expr value) const {
    return arrayOperation("reshape", node_.type, {vectorOf(resolved(node_.shape)), value});
  }

  /// An identity such as `0 * A = 0` would leave a scalar.
  [[nodiscard]] Expr keepingShape(Expr value) const {
    const auto isArray = [&](Expr part) {
      for (std::size_t operand = 0; operand < operands_.size(); ++operand) {
        if (part == operands_[operand] && node_.operands[operand]->rank() > 0) {
          return true;
        }
      }
      return false;
    };
    return node_.rank() == 0 || hasNode(value, isArray) ? value : reshaped(value);
  }

  Site &site_;
  const graph::Node &node_;
  std::vector<Expr> operands_;
};

} // namespace

Expr arrayNotation(Site &site, std::vector<Expr> operands) {
  return std::visit(ArrayNotation(site, std::move(operands)), site.node().operation);
}

} // namespace moa::dnf
