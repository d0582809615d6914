#include "compiler/dnf/names.h"

#include "compiler/symbolic/traits.h"

#include <cctype>

namespace moa::dnf {
namespace {

constexpr std::string_view anonymousName = "_";

/// Omega calls its indices i, j, k, i3 and so on, which says less than a name from the extent.
bool isTellingName(const std::string &name) {
  const bool isNumbered = name.starts_with('i') && name.find_first_not_of("0123456789", 1) == std::string::npos;
  return name != anonymousName && name != "j" && name != "k" && !isNumbered;
}

/// One ragged extent is a different formula in each stage, since each has its own indices.
Expr kindOf(Expr extent) { return readsMemory(extent) ? Expr() : extent; }

class IndexNamer {
public:
  std::vector<Stage> stages;

  /// Names the stages at once, so that what is named later has their letters. The outputs come last, and choose first.
  explicit IndexNamer(const Derivation &derivation)
      : stages(derivation.kernel.stages), signature_(derivation.kernel.signature) {
    global_.reserve(signature_);
    for (const Stage &stage : derivation.kernel.stages) {
      global_.reserve(stage.name);
    }
    for (const Step &step : derivation.steps) {
      if (step.mention != Mention::InPlace) {
        global_.reserve(step.stage.name);
      }
    }

    for (std::size_t position = stages.size(); position-- > 0;) {
      rename({&stages[position].axes}, {&stages[position].body});
    }
  }

  void reserve(const std::string &name) { global_.reserve(name); }

  void rename(const std::vector<std::vector<Axis> *> &axisLists, const std::vector<Expr *> &formulas) {
    scope_.clear();
    Substitution renamed;
    for (std::vector<Axis> *axes : axisLists) {
      for (Axis &axis : *axes) {
        axis.extent = renameBound(substitute(axis.extent, renamed));
        const Expr named = enter(axis.index, axis.extent);
        renamed[std::exchange(axis.index, named)] = named;
      }
    }
    for (Expr *formula : formulas) {
      *formula = renameBound(substitute(*formula, renamed));
    }
  }

private:
  Expr renameEach(Expr node) {
    const Expr extents = renameBound(node[1]);
    Substitution renamed;
    for (std::size_t axis = 0; axis < extents.operands().size(); ++axis) {
      renamed[node[0][axis]] = enter(node[0][axis], extents[axis]);
    }
    const Expr body = renameBound(substitute(node[2], renamed));
    scope_.resize(scope_.size() - extents.operands().size());
    return arrayOperation(eachWords, node.type(), {substitute(node[0], renamed), extents, body});
  }

  Expr renameBound(Expr node) {
    if (node.type() == Type::Index && !readsMemory(node) && collect(node, Op::Reduce).empty()) {
      return node;
    }
    if (wordsOf(node) == eachWords) {
      return renameEach(node);
    }
    if (node.op() == Op::Reduce) {
      const Expr extent = renameBound(node[1]);
      const Expr index = enter(node[0], extent);
      const Expr term = renameBound(substitute(node[2], {{node[0], index}}));
      scope_.pop_back();
      return reduce(node.reducer(), index, extent, term);
    }
    return withOperands(node, mapped(node.operands(), [&](Expr operand) { return renameBound(operand); }));
  }

  Expr enter(Expr index, Expr extent) {
    const bool keepsName = isTellingName(index.name()) && isFree(index.name());
    scope_.push_back(keepsName ? index.name() : nameFor(extent));
    extentOf_.emplace(scope_.back(), kindOf(extent));
    return freshVariable(scope_.back());
  }

  [[nodiscard]] bool isFree(const std::string &name) const {
    return !global_.isTaken(name) && std::ranges::find(scope_, name) == scope_.end();
  }

  /// The size that an extent is most plainly made from, if any.
  [[nodiscard]] std::string sizeIn(Expr extent) const {
    for (const Size &size : signature_.sizes) {
      if (extent.uses(size.variable) || (size.fixed && extent == indexConstant(*size.fixed))) {
        return size.variable.name();
      }
    }
    return {};
  }

  /// The size's initial (`b` below `B`, `h` below `heads`), then the customary letters.
  [[nodiscard]] std::string lettersFor(Expr extent) const {
    const std::string size = sizeIn(extent);
    if (readsMemory(extent) || size == "n" || size == "t" || size == "T") {
      return "lijkpruvw";
    }
    if (size.empty() || std::isalpha(static_cast<unsigned char>(size[0])) == 0) {
      return "ijklpruvw";
    }
    const auto initial = static_cast<char>(std::tolower(static_cast<unsigned char>(size[0])));
    return initial + std::string(size.size() > 1 ? "jiklpruvw" : "ijklpruvw");
  }

  /// Where it can, one letter stands for one extent throughout the kernel.
  [[nodiscard]] std::string nameFor(Expr extent) const {
    const std::string letters = lettersFor(extent);
    for (const bool mustBeUnambiguous : {true, false}) {
      for (const char letter : letters) {
        std::string name(1, letter);
        const auto earlier = extentOf_.find(name);
        if (isFree(name) && (!mustBeUnambiguous || earlier == extentOf_.end() || earlier->second == kindOf(extent))) {
          return name;
        }
      }
    }
    for (int number = 1;; ++number) {
      if (std::string name = "i" + std::to_string(number); isFree(name)) {
        return name;
      }
    }
  }

  const Signature &signature_;
  NameSupply global_;
  std::vector<std::string> scope_;
  std::unordered_map<std::string, Expr> extentOf_;
};

} // namespace

Expr anonymousIndex() { return freshVariable(anonymousName); }

Derivation withNamedIndices(Derivation derivation) {
  derivation.kernel.stages = IndexNamer(derivation).stages;
  return derivation;
}

std::vector<Step> withNamedIndices(const Derivation &derivation, std::vector<Step> steps) {
  IndexNamer namer(derivation);
  for (const Step &step : steps) {
    namer.reserve(step.stage.name);
  }
  for (Step &step : steps) {
    namer.rename({&step.enclosing, &step.stage.axes}, {&step.stage.body, &step.array});
  }
  return steps;
}

std::vector<Chain> withNamedIndices(const Derivation &derivation, std::vector<Chain> chains) {
  IndexNamer namer(derivation);
  for (Chain &chain : chains) {
    std::vector<Expr *> formulas;
    formulas.reserve(chain.rewritings.size());
    for (Rewriting &rewriting : chain.rewritings) {
      formulas.push_back(&rewriting.formula);
    }
    namer.rename({&chain.axes}, formulas);
  }
  return chains;
}

} // namespace moa::dnf
