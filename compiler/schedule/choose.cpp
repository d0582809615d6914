#include "compiler/schedule/choose.h"

#include "compiler/schedule/cheapest.h"
#include "compiler/schedule/gpu/liftings.h"
#include "compiler/schedule/legality.h"
#include "compiler/schedule/refusal.h"
#include "compiler/schedule/store_or_recompute.h"
#include "compiler/schedule/text.h"
#include "compiler/symbolic/pool.h"

namespace moa {
namespace {

std::string briefly(Expr value) {
  constexpr std::size_t mostNodes = 24;
  return hasAtMost(mostNodes, value) ? toString(value) : "a long formula";
}

class Completion {
public:
  Completion(const Machine &machine, const Schedule &given, const AssumedSizes &sizes)
      : machine_(machine), given_(given), sizes_(sizes), result_{given.kernel, given.isForGpu} {}

  /// Returns the stages that two nests would sum in different ways. The schedule is whole only if there are none.
  std::map<std::string, Span> run(const Program &unplaced) {
    Program program = place(unplaced);
    if (given_.isForGpu) {
      liftOntoGangs(program);
    } else {
      liftOntoThreads(program);
    }
    listStages(unplaced);
    for (const Lifting &lifting : given_.liftings) {
      requireOneOf(lifting.nest, nests_, "stage that starts a nest", lifting.where);
    }
    return unsteady_;
  }

  [[nodiscard]] const Schedule &result() const { return result_; }

private:
  struct Computation {
    std::string nest;
    Summation summation;
    Span where;
  };

  [[nodiscard]] const StageSchedule *givenFor(const std::string &name) const {
    const auto found = std::ranges::find(given_.stages, name, &StageSchedule::name);
    return found == given_.stages.end() ? nullptr : &*found;
  }

  Program place(const Program &unplaced) {
    // The caches of the processor that compiles say nothing of a GPU.
    const Machine machine = given_.isForGpu ? Machine() : machine_;
    PlacementChooser chooser(unplaced, machine, sizes_, given_.isForGpu);
    return placeStages(unplaced, [&](const Producer &producer) {
      const std::string &name = producer.alone.stages.front().array;
      StageSchedule stage =
          givenFor(name) != nullptr ? *givenFor(name) : StageSchedule{name, chooser.cheapest(producer)};
      if (stage.inOrder && !stage.where &&
          !std::holds_alternative<std::vector<Step>>(producer.hostsWith(stage.placement))) {
        stage = {name};
      }
      if (stage.placement == Placement::Regions && given_.isForGpu) {
        refuseSchedule(stage.where, "a GPU has no regions");
      }
      if (stage.inOrder && (!producer.alone.along || stage.placement < Placement::Blocks)) {
        refuseSchedule(stage.where, "only a reduction in blocks or regions can be 'ordered'");
      }
      std::vector<std::string> readers;
      std::ranges::transform(producer.readers, std::back_inserter(readers),
                             [](const Step &step) { return arraysWrittenBy(step).front(); });
      stage.comment = fmt::format("in {}", fmt::join(readers, ", "));
      return stages_[name] = stage;
    });
  }

  /// Records where a stage that is still in a step goes, and returns whether that is into an earlier nest.
  bool settle(const std::string &name, bool mayFuse, bool mayStart) {
    const StageSchedule *given = givenFor(name);
    const Placement usual = mayFuse ? Placement::Fused : Placement::Root;
    // One that moac itself has ruled out of its readers has no line.
    const Placement placement = given != nullptr && given->where ? given->placement : usual;
    if (placement != usual && (placement != Placement::Root || !mayStart)) {
      refuseSchedule(given->where, fmt::format("{} can only be placed '{}'{} here", name, placementName(usual),
                                               mayFuse && mayStart ? " or 'root'" : ""));
    }
    if (given != nullptr && given->where && given->inOrder) {
      refuseSchedule(given->where, "only a reduction in blocks or regions can be 'ordered'");
    }
    stages_[name] = {name, placement, false, given != nullptr ? given->where : Span()};
    return placement == Placement::Fused;
  }

  bool settle(const Step &step, bool mayFuse) {
    for (std::size_t member = 1; member < step.stages.size(); ++member) {
      settle(step.stages[member].array, true, false);
    }
    return settle(step.name, mayFuse, true);
  }

  void describeStorage(const Nest &nest, const Program &program) {
    for (const Step &step : nest.steps) {
      for (const std::string &array : arraysWrittenBy(step)) {
        const Array &stored = program.arrays.at(array);
        std::vector<std::string> extents;
        std::ranges::transform(stored.storage, std::back_inserter(extents), briefly);
        stages_[stageNameOf(array, program)].comment =
            nest.contracted.contains(array) ? "kept in the tasks of " + nest.name()
            : stored.isParameter            ? "a result"
                                 : fmt::format("stored: {}<{}>", typeName(stored.type), fmt::join(extents, ", "));
      }
    }
  }

  [[nodiscard]] std::vector<Lifting> givenLiftings(const std::string &nest) {
    nests_.push_back(nest);
    std::vector<Lifting> liftings;
    std::ranges::copy_if(given_.liftings, std::back_inserter(liftings),
                         [&](const Lifting &one) { return one.nest == nest; });
    for (const Lifting &lifting : liftings) {
      if (lifting.guards.empty() != (&lifting == &liftings.back())) {
        refuseSchedule(lifting.where, "the last lifting of a nest, and that alone, has no 'when'");
      }
    }
    return liftings;
  }

  void liftOntoThreads(Program &program) {
    for (const Nest &nest :
         fuseIntoNests(program, [&](const Step &step, bool mayFuse) { return settle(step, mayFuse); })) {
      describeStorage(nest, program);
      const NestView view(nest, program, machine_);
      const CostModel model(view, sizes_);
      std::vector<Lifting> liftings = givenLiftings(nest.name());
      liftings = liftings.empty() ? cheapestLiftings(view, model) : liftings;
      bool isCounted = false;
      for (Lifting &lifting : liftings) {
        checkLifts(view, lifting);
        lifting = withCheapestTilings(view, model, std::move(lifting));
        std::ranges::for_each(lifting.tilings, [&](const Tiling &tiling) { checkTiling(view, lifting, tiling); });
        const Cost cost = model.predict(lifting);
        lifting.comment = describeAxes(view) + describe(cost);
        const bool applies = valueAt(conditionOf(nest, lifting, program.facts), sizes_).value_or(1) != 0;
        result_.cycles += applies && !std::exchange(isCounted, true) ? cost.cycles : 0;
        for (const Sweep &sweep : view.sweeps) {
          if (const auto kept = std::ranges::find(lifting.kept, sweep.name, &Kept::operand);
              kept != lifting.kept.end()) {
            kept->comment = briefly(rewrite(sweep.stage.body, [&](Expr node) {
              return node.op() != Op::Load ? node
                                           : load(stageNameOf(node.name(), program), node.type(),
                                                  {node.operands().begin(), node.operands().end()});
            }));
          }
          if (sweep.stage.order != Order::Free && sweep.kind != Sweep::State) {
            noteSummation(sweep.name,
                          {nest.name(), summationOf(view, sweep, lifting), lifting.tilingOf(sweep.name)->where});
          }
        }
        result_.liftings.push_back(lifting);
      }
    }
  }

  /// A call takes only one lifting of each nest, so those of one nest may differ.
  void noteSummation(const std::string &stage, const Computation &computation) {
    for (const Computation &other : computations_[stage]) {
      if (other.nest != computation.nest && other.summation != computation.summation) {
        unsteady_.emplace(stage, computation.where ? computation.where : other.where);
      }
    }
    computations_[stage].push_back(computation);
  }

  static std::string describeAxes(const NestView &view) {
    std::vector<std::string> axes;
    const auto note = [&](const Range &range) {
      const std::string text = concat(range.index.name(), " < ", briefly(range.end));
      if (std::ranges::count(axes, text) == 0) {
        axes.push_back(text);
      }
    };
    std::ranges::for_each(view.nest.outer, note);
    for (const Sweep &sweep : view.sweeps) {
      std::ranges::for_each(sweep.kind == Sweep::Region ? std::vector<Range>() : sweep.scope(), note);
    }
    return axes.empty() ? "" : fmt::format("Axes: {}.\n", fmt::join(axes, ", "));
  }

  void liftOntoGangs(const Program &program) {
    const std::vector<Lifting> usual = chooseGpuLiftings(program, machine_, given_.kernel);
    for (std::size_t position = 0; position < usual.size(); ++position) {
      const Step &step = program.steps[position];
      settle(step, false);
      describeStorage({.steps = {step}}, program);
      const std::vector<Lifting> liftings = givenLiftings(step.name);
      if (liftings.size() > 1) {
        refuseSchedule(liftings.front().where, "on a GPU a nest has one lifting, with no 'when'");
      }
      result_.liftings.push_back(liftings.empty() ? usual[position] : liftings.front());
    }
    checkGpuLiftings(result_.liftings, program, machine_);
  }

  void listStages(const Program &unplaced) {
    std::vector<std::string> names;
    for (const Step &step : unplaced.steps) {
      for (const std::string &array : arraysWrittenBy(step)) {
        std::string name = array;
        for (int copy = 2; std::ranges::count(names, name) > 0; ++copy) {
          name = fmt::format("{}.{}", array, copy);
        }
        names.push_back(name);
        result_.stages.push_back(stages_.at(name));
      }
    }
    for (const StageSchedule &stage : given_.stages) {
      requireOneOf(stage.name, names, "stage of this kernel", stage.where);
    }
  }

  const Machine &machine_;
  const Schedule &given_;
  const AssumedSizes &sizes_;
  Schedule result_;
  std::map<std::string, StageSchedule> stages_;
  std::vector<std::string> nests_;
  std::map<std::string, std::vector<Computation>> computations_;
  std::map<std::string, Span> unsteady_;
};

} // namespace

Schedule completeSchedule(const Program &program, const Machine &machine, const Schedule &given,
                          const AssumedSizes &sizes) {
  const PoolBranch branch;
  const Program unplaced = withFreshFacts(program);
  for (Schedule settled = given;;) {
    Completion completion(machine, settled, sizes);
    const std::map<std::string, Span> unsteady = completion.run(unplaced);
    if (unsteady.empty()) {
      return completion.result();
    }
    // Every tile can sum first to last. If that is not enough, the value is stored.
    for (const auto &[name, tiling] : unsteady) {
      const auto line = std::ranges::find(settled.stages, name, &StageSchedule::name);
      if (tiling || (line != settled.stages.end() && line->where)) {
        refuseSchedule(
            tiling ? tiling : line->where,
            fmt::format("the nests that compute {} would each round it in their own way; give it the same lanes "
                        "in all, or place it 'blocks ordered' or 'root'",
                        name));
      }
      if (line == settled.stages.end()) {
        settled.stages.push_back({name, Placement::Blocks, true});
      } else {
        *line = {name, Placement::Root};
      }
    }
  }
}

} // namespace moa
