#include "compiler/plan/definitions.h"
#include "compiler/plan/partition.h"

// How little of its parameter an output has to write. `stage` defines the whole new value.

namespace moa::planning {
namespace {

Expr oldElement(const Definition &stage, const Parameter &parameter) {
  return load(parameter.name, valueType(parameter.type), indicesOf(stage.ranges));
}

bool isInOutElement(Expr element, const Signature &signature) {
  const Parameter *parameter = parameterNamed(signature, element.name());
  return parameter != nullptr && parameter->role == Role::InOut;
}

bool readsOnlyLiveInputs(Expr value, const Signature &signature, const Facts &facts) {
  return std::ranges::all_of(collect(value, Op::Load), [&](Expr element) {
    const Parameter *array = parameterNamed(signature, element.name());
    bool isLive = array != nullptr && array->role == Role::Input;
    for (std::size_t axis = 0; isLive && axis < array->shape.size(); ++axis) {
      isLive = facts.proves(both(lessEqual(indexConstant(0), element[axis]), less(element[axis], array->shape[axis])));
    }
    return isLive;
  });
}

bool keepsOldValue(const Definition &stage, const Parameter &parameter, const Facts &inside) {
  const Expr old = oldElement(stage, parameter);
  return !stage.scan && (inside.proves(boolConstant(false)) || inside.simplify(stage.body) == inside.simplify(old));
}

Definition simplifiedInRanges(Definition definition, const Facts &facts) {
  definition.body = factsWithin(facts, definition.ranges).simplify(definition.body);
  return definition;
}

/// The stage over the new entries alone, if it leaves the live ones as they are.
std::optional<Definition> appendedPart(const Definition &stage, const Parameter &parameter, const Facts &facts) {
  Definition added = stage;
  std::vector<Range> live = stage.ranges;
  int growingAxes = 0;
  for (std::size_t axis = 0; axis < live.size(); ++axis) {
    if (parameter.shape[axis] != parameter.finalShape[axis]) {
      added.ranges[axis].begin = live[axis].end = parameter.shape[axis];
      ++growingAxes;
    }
  }
  if (growingAxes != 1 || !keepsOldValue(stage, parameter, factsWithin(facts, live))) {
    return std::nullopt;
  }
  return simplifiedInRanges(added, facts);
}

/// The stage over ranges outside which it leaves the parameter as it is.
Definition changedPart(Definition stage, const Parameter &parameter, const Signature &signature, const Facts &facts) {
  if (stage.scan || parameter.shape != parameter.finalShape) {
    return stage;
  }
  const std::vector<Expr> indices = indicesOf(stage.ranges);
  for (std::size_t axis = 0; axis < indices.size(); ++axis) {
    const Facts outer = factsWithin(facts, std::span(stage.ranges).first(axis));
    const Facts inside = factsWithin(facts, stage.ranges);
    const std::vector<Expr> inner(indices.begin() + static_cast<std::ptrdiff_t>(axis) + 1, indices.end());
    Range &range = stage.ranges[axis];
    for (const Cut &cut : cutsOf(stage.body, range.index, inside, inner)) {
      // The cut will be evaluated even where this range or an inner one is empty.
      if (!readsOnlyLiveInputs(cut.at, signature, outer)) {
        continue;
      }
      if (keepsOldValue(stage, parameter, inside.assuming(less(range.index, cut.at)))) {
        range.begin = outer.simplify(maximum(range.begin, cut.at));
      } else if (keepsOldValue(stage, parameter, inside.assuming(lessEqual(cut.at, range.index)))) {
        range.end = outer.simplify(minimum(range.end, cut.at));
      }
    }
  }
  return simplifiedInRanges(stage, facts);
}

/// Whether the stage reads no `inout` element but the one of `parameter` that it is about to replace.
bool isElementwiseUpdate(const Definition &stage, const Parameter &parameter, const Signature &signature) {
  const Expr old = oldElement(stage, parameter);
  const auto readsOther = [&](Expr element) { return element != old && isInOutElement(element, signature); };
  const auto hidesAxis = [&](Expr reduction) { return old.uses(reduction[0]); };
  return !stage.scan && std::ranges::none_of(loadsOf(stage), readsOther) &&
         std::ranges::none_of(collect(stage.body, Op::Reduce), hidesAxis);
}

/// The store rounds by itself.
Expr withoutFinalRounding(Expr value, Type stored) {
  const bool rounds = value.op() == Op::Intrinsic && (stored == Type::F16 || stored == Type::BF16) &&
                      value.name() == dnf::roundingName(stored) && value[0].type() == Type::F32;
  return rounds ? value[0] : value;
}

class OutputPlacer {
public:
  OutputPlacer(Plan &plan, const std::vector<dnf::Output> &outputs, const Facts &facts) : plan_(plan), facts_(facts) {
    Names needed;
    for (const dnf::Output &output : outputs) {
      needed.insert(output.stage);
      outputs_[output.stage].push_back(parameterNamed(plan.signature, output.parameter));
    }
    stages_ = neededOf(std::exchange(plan.definitions, {}), needed);
    for (const Definition &stage : stages_) {
      for (const Expr element : loadsOf(stage)) {
        read_.insert(element.name());
      }
    }
  }

  void run() {
    for (const Definition &original : stages_) {
      const Definition stage = renamed(original, homes_);
      const std::vector<const Parameter *> &parameters = outputs_[stage.array];
      const bool isRead = read_.contains(stage.array) || parameters.size() > 1;
      const bool isPlaced = !parameters.empty() && place(stage, *parameters.front(), isRead);
      if (!isPlaced) {
        plan_.definitions.push_back(stage);
      }
      for (const Parameter *parameter : std::span(parameters).subspan(isPlaced ? 1 : 0)) {
        copyTo(*parameter, stage);
      }
    }
  }

private:
  /// False if the stage has to be stored first.
  bool place(const Definition &stage, const Parameter &parameter, bool isRead) {
    // A stage that is read again has been rounded to the parameter's type, so the store loses nothing.
    const bool readsBack = stage.body.type() == valueType(parameter.type);
    if ((isRead && !readsBack) || (stage.scan && stage.body.type() != parameter.type)) {
      return false;
    }
    if (parameter.role == Role::Result) {
      write(plan_.definitions, stage, parameter);
    } else if (const auto added = appendedPart(stage, parameter, facts_)) {
      write(plan_.definitions, *added, parameter);
    } else if (parameter.shape != parameter.finalShape ||
               !keepsOldValue(stage, parameter, factsWithin(facts_, stage.ranges))) {
      return !isRead && overwrite(changedPart(stage, parameter, plan_.signature, facts_), parameter);
    }
    homes_[stage.array] = parameter.name;
    return true;
  }

  bool overwrite(const Definition &change, const Parameter &parameter) {
    if (isElementwiseUpdate(change, parameter, plan_.signature)) {
      write(plan_.overwrites, change, parameter);
      return true;
    }
    // The temporary holds the changed part alone, from 0.
    Definition stored{.array = change.array, .scan = change.scan, .isChecked = change.isChecked};
    Substitution shift;
    std::vector<Expr> offsets;
    for (const Range &range : change.ranges) {
      const Expr begin = substitute(range.begin, shift);
      stored.ranges.push_back(
          {.index = range.index, .begin = indexConstant(0), .end = substitute(range.end, shift) - begin});
      shift[range.index] = range.index + begin;
      offsets.push_back(range.index - range.begin);
    }
    if (!storageFor(stored.ranges, facts_)) {
      return false;
    }
    stored.body = substitute(change.body, shift);
    plan_.definitions.push_back(stored);
    write(plan_.overwrites, {.ranges = change.ranges, .body = load(stored.array, stored.body.type(), offsets)},
          parameter);
    return true;
  }

  void copyTo(const Parameter &parameter, const Definition &stage) {
    Definition copy{.ranges = stage.ranges, .body = renamed(elementOf(stage), homes_)};
    if (parameter.role == Role::Result) {
      write(plan_.definitions, copy, parameter);
      return;
    }
    if (!isElementwiseUpdate(copy, parameter, plan_.signature)) {
      // The stage lives in another `inout` parameter, which an overwrite may not read.
      copy.array = stage.array;
      plan_.definitions.push_back(copy);
      homes_.erase(stage.array);
      copy.body = elementOf(stage);
    }
    copy.ranges = changedPart(stage, parameter, plan_.signature, facts_).ranges;
    write(plan_.overwrites, copy, parameter);
  }

  static void write(std::vector<Definition> &list, Definition definition, const Parameter &parameter) {
    definition.array = parameter.name;
    definition.body = withoutFinalRounding(definition.body, parameter.type);
    list.push_back(std::move(definition));
  }

  Plan &plan_;
  const Facts &facts_;
  std::vector<Definition> stages_;
  std::unordered_map<std::string, std::vector<const Parameter *>> outputs_;
  Names read_;
  /// The parameter that holds each stage that has no array of its own.
  Renaming homes_;
};

} // namespace

void placeOutputs(Plan &plan, const std::vector<dnf::Output> &outputs, const Facts &facts) {
  OutputPlacer(plan, outputs, facts).run();
}

} // namespace moa::planning
