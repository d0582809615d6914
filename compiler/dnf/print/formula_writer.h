#pragma once

#include "compiler/dnf/names.h"
#include "compiler/dnf/print/notations.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <map>

namespace moa::dnf {

/// The types in which weak numbers compute.
inline bool isWide(Type type) { return type == Type::Index || type == Type::I64 || type == Type::F64; }

inline bool isKnownOnEntry(Expr index) {
  return !readsMemory(index) &&
         std::ranges::all_of(index.freeVariables(), [](Expr free) { return free.serial() == 0; });
}

/// A kernel refuses a call whose sizes make an extent negative or divide by zero, even if nothing depends on that
/// array.
inline Expr alwaysValid(Expr extent, const Facts &facts) {
  const Expr zero = indexConstant(0);
  extent = rewrite(extent, [&](Expr node) {
    const bool divides = (node.op() == Op::FloorDivide || node.op() == Op::Modulo) && node.type() == Type::Index;
    if (!divides || !isKnownOnEntry(node[1]) || facts.proves(negation(equal(node[1], zero)))) {
      return node;
    }
    return binary(node.op(), node[0], select(equal(node[1], zero), indexConstant(1), node[1]));
  });
  return isKnownOnEntry(extent) && !facts.proves(lessEqual(zero, extent)) ? maximum(extent, zero) : extent;
}

/// The defs that the kernels of one printed file need: `checked`, and any builtin that a parameter or a size hides.
class HelperDefs {
public:
  explicit HelperDefs(const std::vector<Derivation> &derivations) {
    for (const Derivation &derivation : derivations) {
      names_.reserve(derivation.kernel.signature.name);
      names_.reserve(derivation.kernel.signature);
      for (const Stage &stage : derivation.kernel.stages) {
        names_.reserve(stage.name);
      }
    }
  }

  /// The name of `def NAME(parameters) = body`, which is defined at its first use.
  const std::string &use(const std::string &wanted, std::string_view parameters, const std::string &body) {
    const auto [entry, isNew] = nameByBody_.try_emplace(body);
    if (isNew) {
      entry->second = names_.claim(wanted);
      text_ += fmt::format("def {}({}) = {}\n", entry->second, parameters, body);
    }
    return entry->second;
  }

  [[nodiscard]] const std::string &text() const { return text_; }

private:
  NameSupply names_;
  std::map<std::string, std::string> nameByBody_;
  std::string text_;
};

/// Writes the formulas of one kernel as spec text that has the same types and gives the same bits.
class FormulaWriter {
public:
  FormulaWriter(const Signature &signature, bool isUnicode, HelperDefs &helpers)
      : facts_(factsOf(signature)), isUnicode_(isUnicode), helpers_(helpers) {
    for (const Parameter &parameter : signature.parameters) {
      hidden_.insert(parameter.name);
    }
    for (const Size &size : signature.sizes) {
      hidden_.insert(size.variable.name());
    }
  }

  /// Loads of `array` are written as `name`.
  void rename(const std::string &array, const std::string &name) { renamed_[array] = name; }
  [[nodiscard]] const std::string &nameOf(const std::string &array) const {
    const auto found = renamed_.find(array);
    return found == renamed_.end() ? array : found->second;
  }

  std::string text(Expr formula) { return write(formula).text; }
  /// `<i, j>`
  std::string vector(std::span<const Expr> elements) {
    const std::string inside = commaList(elements, [&](Expr value) {
      const Phrase phrase = write(value);
      return phrase.text.starts_with('<') ? "(" + phrase.text + ")" : atLeast(Binding::Sum, phrase);
    });
    return isUnicode_ ? "⟨" + inside + "⟩" : "<" + inside + ">";
  }

  /// `each <i, j> in <m, n>:`
  std::string each(std::span<const Axis> axes) {
    const auto extents = mapped(axes, [&](const Axis &axis) { return alwaysValid(axis.extent, facts_); });
    return fmt::format("each {} in {}:", vector(mapped(axes, &Axis::index)), vector(extents));
  }

  /// `+red operand` or `+scan operand`, as `adverb` says.
  std::string folded(Op reducer, const std::string &adverb, const std::string &operand) {
    const std::string name = sign(reducer);
    const bool isWord = name.front() >= 'a' && name.front() <= 'z';
    const std::string spelling = name + (isWord ? " " : "") + adverb;
    if (hidden_.contains(name)) {
      return fmt::format("{}({})", helpers_.use(name + "_" + adverb, "x", spelling + " x"), operand);
    }
    return spelling + " " + operand;
  }

private:
  struct Phrase {
    std::string text;
    Binding binding = Binding::Atom;
    /// Certain to be a weak number when it is read back.
    bool isWeak = false;
  };

  Phrase write(Expr formula) {
    switch (formula.op()) {
    case Op::Constant:
      return isWide(formula.type()) ? number(formula) : call(castName(formula), {number(formula)});
    case Op::Variable:
      return {.text = formula.name(), .isWeak = formula.type() == Type::Index};
    case Op::Load:
      return element(formula);
    case Op::Cast:
      return castName(formula) == castName(formula[0]) ? write(formula[0])
                                                       : call(castName(formula), {write(formula[0])});
    case Op::Negate:
      return negated(write(formula[0]));
    case Op::Not:
      return {.text = "not " + atLeast(Binding::Negation, write(formula[0])), .binding = Binding::Not};
    case Op::Reduce: {
      const std::string header = each(std::array{Axis{.index = formula[0], .extent = formula[1]}});
      return {.text = folded(formula.reducer(), "red", header + " " + text(formula[2])), .binding = Binding::Open};
    }
    case Op::Intrinsic:
      return wordsOf(formula).empty() ? specialForm(formula) : onArrays(formula);
    default:
      return operatorFor(formula.op()).binding == Binding::Atom ? function(formula) : infix(formula);
    }
  }

  Phrase number(Expr constant) {
    const auto weak = [](std::string text) { return Phrase{.text = std::move(text), .isWeak = true}; };
    if (!isFloat(constant.type())) {
      const std::int64_t value = constant.integer();
      if (value == std::numeric_limits<std::int64_t>::min()) {
        return weak(fmt::format("({} - 1)", value + 1));
      }
      return value < 0 ? negated(weak(std::to_string(-value))) : weak(std::to_string(value));
    }
    const double value = constant.real();
    if (std::isnan(value)) {
      return weak("(0.0 / 0.0)");
    }
    if (std::signbit(value)) {
      return negated(number(realConstant(constant.type(), -value)));
    }
    if (std::isinf(value)) {
      return weak(hidden_.contains("inf") ? "(1.0 / 0.0)" : "inf");
    }
    return weak(decimalOf(constant));
  }

  Phrase element(Expr read) {
    const std::string &array = nameOf(read.name());
    if (read.operands().empty()) {
      return {.text = array};
    }
    const std::string index = vector(read.operands());
    const std::string psi = sign(Op::Load);
    if (hidden_.contains(psi)) {
      return {.text = fmt::format("{}({}, {})", helpers_.use("element", "i, x", "i psi x"), index, array)};
    }
    return {.text = fmt::format("{} {} {}", index, psi, array), .binding = Binding::Array};
  }

  Phrase negated(const Phrase &operand) {
    return {.text = sign(Op::Negate) + atLeast(Binding::Atom, operand),
            .binding = Binding::Negation,
            .isWeak = operand.isWeak};
  }

  Phrase function(Expr formula) {
    const std::string name(operatorFor(formula.op()).plain);
    if (formula.op() == Op::Select) {
      std::vector<Phrase> arguments = pair(formula[1], formula[2]);
      arguments.insert(arguments.begin(), write(formula[0]));
      return call(name, arguments);
    }
    // Such a function makes a weak integer an f64 by itself.
    const Phrase weak = formula.type() == Type::F64 && formula.op() >= Op::Exp ? weakForm(formula[0]) : Phrase{};
    const std::vector<Phrase> arguments = formula.operands().size() == 2
                                              ? pair(formula[0], formula[1])
                                              : std::vector{weak.isWeak ? weak : write(formula[0])};
    Phrase phrase = call(name, arguments);
    phrase.isWeak = std::ranges::all_of(arguments, &Phrase::isWeak);
    return phrase;
  }

  Phrase infix(Expr formula) {
    const Binding binding = operatorFor(formula.op()).binding;
    const std::vector<Phrase> sides = pair(formula[0], formula[1]);
    const Binding left = binding == Binding::Comparison ? tighter(binding) : binding;
    const bool isSignAfterSign = sides[1].binding == Binding::Negation && binding >= Binding::Sum;
    const Binding right = isSignAfterSign ? Binding::Atom : tighter(binding);
    return {.text = fmt::format("{} {} {}", atLeast(left, sides[0]), sign(formula.op()), atLeast(right, sides[1])),
            .binding = binding,
            .isWeak = binding >= Binding::Sum && sides[0].isWeak && sides[1].isWeak};
  }

  Phrase specialForm(Expr formula) {
    if (!isChecked(formula)) {
      return call(formula.name() == roundingName(Type::F16) ? "f16" : "bf16", {write(formula[0])});
    }
    // By way of floats, or else a check that is bound to fail would be an error even where nothing depends on it.
    const std::string &name =
        helpers_.use(std::string(checkedName), "ok, x", "i64(where(ok, 0.0, 1.0)) psi <1> reshape x");
    return call(name, {write(formula[0]), write(formula[1])});
  }

  Phrase onArrays(Expr formula) {
    const std::string_view words = wordsOf(formula);
    if (words == vectorWords) {
      return {.text = vector(formula.operands())};
    }
    if (words == eachWords) {
      return {.text = fmt::format("each {} in {}: {}", text(formula[0]), text(formula[1]), text(formula[2])),
              .binding = Binding::Open};
    }
    const std::string left = formula.operands().size() == 2 ? atLeast(Binding::Atom, write(formula[0])) + " " : "";
    const auto spell = [&](const std::string &word) { return isUnicode_ ? inUnicode(word) : word; };
    return {.text = fmt::format("{}{} {}", left, spelledWords(words, spell, " "),
                                atLeast(rightBindingOf(formula), write(formula.operands().back()))),
            .binding = bindingOfWords(words)};
  }

  Phrase call(const std::string &name, const std::vector<Phrase> &arguments) {
    std::string callee = name;
    if (hidden_.contains(name)) {
      const std::string_view parameters = std::string_view("a, b, c").substr(0, (3 * arguments.size()) - 2);
      callee = helpers_.use(name, parameters, fmt::format("{}({})", name, parameters));
    }
    return {.text = fmt::format("{}({})", callee, commaList(arguments, &Phrase::text))};
  }

  /// The weak number that becomes `formula` when it meets an operand of that type. No text if there is none.
  Phrase weakForm(Expr formula) {
    if (isConstant(formula) && formula.type() != Type::Bool) {
      return number(formula);
    }
    const bool adopts = formula.op() == Op::Cast && !readsMemory(formula) && formula.type() != Type::Bool &&
                        (isFloat(formula.type()) || isInteger(formula[0].type()));
    Phrase operand = adopts ? write(formula[0]) : Phrase{};
    return operand.isWeak ? operand : Phrase{};
  }

  /// At most one of the two is left to take its type from the other.
  std::vector<Phrase> pair(Expr left, Expr right) {
    if (Phrase second = weakForm(right); second.isWeak) {
      return {write(left), std::move(second)};
    }
    Phrase first = weakForm(left);
    return {first.isWeak ? std::move(first) : write(left), write(right)};
  }

  [[nodiscard]] std::string sign(Op op) const {
    return std::string(isUnicode_ ? operatorFor(op).unicode : operatorFor(op).plain);
  }

  static std::string atLeast(Binding binding, const Phrase &phrase) {
    return phrase.binding >= binding ? phrase.text : "(" + phrase.text + ")";
  }

  Facts facts_;
  bool isUnicode_;
  HelperDefs &helpers_;
  std::unordered_set<std::string> hidden_;
  std::unordered_map<std::string, std::string> renamed_;
};

} // namespace moa::dnf
