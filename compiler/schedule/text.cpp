#include "compiler/schedule/text.h"

#include "compiler/schedule/refusal.h"

#include <charconv>

namespace moa {
namespace {

constexpr std::int64_t formatVersion = 1;
const std::vector<std::string> placementNames = {"root", "fused", "blocks", "regions", "inline"};
const std::vector<std::string> levelNames = {"thread", "gang", "chunk", "strand", "serial", "lane"};

std::string lineOf(int depth, const std::string &code, const std::string &comment = {}) {
  return fmt::format("{:{}}{}\n", "", 2 * depth, comment.empty() ? code : fmt::format("{:<30}  // {}", code, comment));
}

std::string commentLines(int depth, std::string_view comment) {
  std::string text;
  for (std::size_t end = 0; !comment.empty(); comment.remove_prefix(std::min(end + 1, comment.size()))) {
    end = std::min(comment.find('\n'), comment.size());
    text += lineOf(depth, concat("// ", comment.substr(0, end)));
  }
  return text;
}

/// ` word number`, unless the number is the one that leaving it out means.
std::string clause(std::string_view word, std::int64_t number, std::int64_t usual = 0) {
  return number == usual ? "" : fmt::format(" {} {}", word, number);
}

std::string liftingText(const Lifting &lifting) {
  std::string heading = "nest " + lifting.nest;
  for (const Guard &guard : lifting.guards) {
    heading += fmt::format(" {} {} in", &guard == &lifting.guards.front() ? "when" : "and", guard.axis);
    for (const auto &[low, high] : guard.intervals) {
      heading += fmt::format(" {}..{}", low, high == Guard::unbounded ? "" : std::to_string(high));
    }
  }
  std::string text = "\n" + lineOf(1, heading) + commentLines(2, lifting.comment);
  for (const Lift &lift : lifting.lifts) {
    const std::string factor = lift.level == Level::Lane ? "" : fmt::format(" {}", lift.factor);
    text += lineOf(2, fmt::format("lift {} {}{}{}{}", lift.axis, levelName(lift.level), factor,
                                  clause("multiple", lift.multiple), clause("budget", lift.budget)));
  }
  for (const Kept &kept : lifting.kept) {
    text += lineOf(2, (kept.isPacked ? "pack " : "keep ") + kept.operand, kept.comment);
  }
  for (const Tiling &tiling : lifting.tilings) {
    std::string line = "tile " + tiling.stage;
    line += tiling.laneAxis.empty() ? "" : fmt::format(" lanes {} {}", tiling.laneAxis, tiling.lanes);
    line += tiling.axes.empty() ? "" : fmt::format(" registers {}", fmt::join(tiling.axes, " "));
    for (const std::vector<int> &shape : tiling.shapes) {
      line += fmt::format(" {}", fmt::join(shape, "x"));
    }
    text += lineOf(2, line + clause("unroll", tiling.unroll, 1));
  }
  text += lifting.prefetch == 0 ? "" : lineOf(2, fmt::format("prefetch {}", lifting.prefetch));
  return text + (lifting.grain == 0 ? "" : lineOf(2, fmt::format("grain {}", lifting.grain)));
}

/// The words of one line, without its comment.
class Words {
public:
  Words(const Source &source, std::size_t number) {
    constexpr std::string_view blank = " \t";
    const std::string_view line = source->line(number).substr(0, source->line(number).find("//"));
    for (std::size_t begin = line.find_first_not_of(blank); begin != std::string_view::npos;) {
      const std::size_t end = std::min(line.find_first_of(blank, begin), line.size());
      const auto first = static_cast<std::uint32_t>(source->startOfLine(number) + begin);
      words_.push_back({source, first, first + static_cast<std::uint32_t>(end - begin), first});
      begin = line.find_first_not_of(blank, end);
    }
  }

  [[nodiscard]] bool atEnd() const { return next_ == words_.size(); }
  [[nodiscard]] bool atDigit() const { return !atEnd() && std::isdigit(static_cast<unsigned char>(peek()[0])) != 0; }
  [[nodiscard]] Span whole() const { return {last().file, words_[0].begin, words_.back().end, words_[0].begin}; }
  [[nodiscard]] const Span &last() const { return words_[next_ - 1]; }

  std::string take(std::string_view what) {
    if (atEnd()) {
      refuseSchedule(last(), fmt::format("expected {} after this", what));
    }
    return std::string(textOf(words_[next_++]));
  }

  bool accept(std::string_view word) {
    const bool matches = !atEnd() && peek() == word;
    next_ += matches ? 1 : 0;
    return matches;
  }

  std::size_t oneOf(const std::vector<std::string> &choices, std::string_view what) {
    const std::string word = take(fmt::format("one of {}", fmt::join(choices, ", ")));
    requireOneOf(word, choices, what, last());
    return static_cast<std::size_t>(std::ranges::find(choices, word) - choices.begin());
  }

  /// `digits` is a part of the last word.
  [[nodiscard]] std::int64_t numberIn(std::string_view digits, std::int64_t least) const {
    constexpr std::int64_t most = std::int64_t{1} << 30;
    std::int64_t value = -1;
    if (std::from_chars(digits.begin(), digits.end(), value).ptr != digits.end() || value < least || value > most) {
      refuseSchedule(last(),
                     fmt::format("expected a whole number from {} to {}, not '{}'", least, most, printable(digits)));
    }
    return value;
  }

  std::int64_t number(std::int64_t least = 1) { return numberIn(take("a number"), least); }

  void finish() const {
    if (!atEnd()) {
      refuseSchedule(words_[next_], fmt::format("expected the end of the line, not '{}'", printable(peek())));
    }
  }

private:
  [[nodiscard]] std::string_view peek() const { return textOf(words_[next_]); }

  std::vector<Span> words_;
  std::size_t next_ = 0;
};

Lifting readNest(Words &words) {
  Lifting lifting{.nest = words.take("the name of a stage"), .where = words.whole()};
  while (words.accept(lifting.guards.empty() ? "when" : "and")) {
    Guard &guard = lifting.guards.emplace_back(Guard{words.take("an axis"), {}});
    words.oneOf({"in"}, "word of a guard");
    while (guard.intervals.empty() || words.atDigit()) {
      const std::string text = words.take("an interval, such as 12..16 or 24..");
      const std::size_t dots = text.find("..");
      const std::int64_t low = words.numberIn(text.substr(0, dots), 0);
      const std::string high = dots == std::string::npos ? text : text.substr(dots + 2);
      guard.intervals.emplace_back(low, high.empty() ? Guard::unbounded : words.numberIn(high, low));
    }
  }
  return lifting;
}

Lift readLift(Words &words) {
  Lift lift{.axis = words.take("an axis"), .where = words.whole()};
  lift.level = static_cast<Level>(words.oneOf(levelNames, "level of a machine"));
  lift.factor = lift.level == Level::Lane ? 1 : words.number();
  lift.multiple = words.accept("multiple") ? words.number() : 0;
  lift.budget = words.accept("budget") ? words.number() : 0;
  return lift;
}

Tiling readTiling(Words &words) {
  Tiling tiling{.stage = words.take("the name of a stage"), .where = words.whole()};
  if (words.accept("lanes")) {
    tiling.laneAxis = words.take("an axis");
    tiling.lanes = words.number();
  }
  const bool hasRegisters = words.accept("registers");
  while (hasRegisters && (tiling.axes.empty() || !words.atDigit())) {
    tiling.axes.push_back(words.take("an axis, and then a tile such as 6x2"));
  }
  while (hasRegisters && words.atDigit()) {
    const std::string text = words.take("a tile");
    std::vector<int> &shape = tiling.shapes.emplace_back();
    for (std::size_t begin = 0, end = 0; begin <= text.size(); begin = end + 1) {
      end = std::min(text.find('x', begin), text.size());
      shape.push_back(static_cast<int>(words.numberIn(text.substr(begin, end - begin), 1)));
    }
    if (shape.size() != tiling.axes.size()) {
      refuseSchedule(words.last(), fmt::format("a tile has one count for each of {}", fmt::join(tiling.axes, ", ")));
    }
  }
  tiling.unroll = words.accept("unroll") ? words.number() : 1;
  return tiling;
}

/// Adds `part` to `parts`, unless one of them has the same `key`.
template <typename Part> void addOnce(std::vector<Part> &parts, Part part, const auto &key) {
  if (const auto same = std::ranges::find(parts, std::invoke(key, part), key); same != parts.end()) {
    refuseSchedule(part.where,
                   fmt::format("line {} already says this", same->where.file->positionOf(same->where.begin).line));
  }
  parts.push_back(std::move(part));
}

void readLine(Words &words, std::vector<Schedule> &schedules) {
  enum Keyword : std::uint8_t { Kernel, Stage, Nest, Lifts, Keep, Pack, Tile, Prefetch, Grain };
  const std::size_t keyword =
      words.oneOf({"kernel", "stage", "nest", "lift", "keep", "pack", "tile", "prefetch", "grain"}, "kind of line");
  if (keyword == Kernel) {
    Schedule schedule{.kernel = words.take("the name of a kernel"), .where = words.whole()};
    schedule.isForGpu = words.oneOf({"cpu", "gpu"}, "kind of machine") == 1;
    addOnce(schedules, schedule, [](const Schedule &one) { return std::pair(one.kernel, one.isForGpu); });
    return;
  }
  if (schedules.empty() || (keyword > Nest && schedules.back().liftings.empty())) {
    refuseSchedule(words.last(),
                   fmt::format("this belongs under a line '{} NAME'", schedules.empty() ? "kernel" : "nest"));
  }
  std::vector<Lifting> &liftings = schedules.back().liftings;
  if (keyword == Stage) {
    StageSchedule stage{.name = words.take("the name of a stage"), .where = words.whole()};
    stage.placement = static_cast<Placement>(words.oneOf(placementNames, "placement"));
    stage.inOrder = words.accept("ordered");
    addOnce(schedules.back().stages, stage, &StageSchedule::name);
  } else if (keyword == Nest) {
    liftings.push_back(readNest(words));
  } else if (keyword == Lifts) {
    addOnce(liftings.back().lifts, readLift(words), [](const Lift &lift) { return std::pair(lift.axis, lift.level); });
  } else if (keyword == Keep || keyword == Pack) {
    addOnce(liftings.back().kept, {words.take("an operand"), keyword == Pack, words.whole()}, &Kept::operand);
  } else if (keyword == Tile) {
    addOnce(liftings.back().tilings, readTiling(words), &Tiling::stage);
  } else {
    std::int64_t &number = keyword == Prefetch ? liftings.back().prefetch : liftings.back().grain;
    if (std::exchange(number, words.number(0)) != 0) {
      refuseSchedule(words.whole(), "this nest already has such a line");
    }
  }
}

} // namespace

std::string_view placementName(Placement placement) { return placementNames[static_cast<std::size_t>(placement)]; }

std::string_view levelName(Level level) { return levelNames[static_cast<std::size_t>(level)]; }

std::string scheduleText(const std::vector<Schedule> &schedules) {
  std::string text = fmt::format("schedule version {}\n", formatVersion);
  for (const Schedule &schedule : schedules) {
    text += fmt::format("\nkernel {} {}\n{}", schedule.kernel, schedule.isForGpu ? "gpu" : "cpu",
                        commentLines(1, schedule.comment));
    for (const StageSchedule &stage : schedule.stages) {
      text +=
          lineOf(1, concat("stage ", stage.name, " ", placementName(stage.placement), stage.inOrder ? " ordered" : ""),
                 stage.comment);
    }
    for (const Lifting &lifting : schedule.liftings) {
      text += liftingText(lifting);
    }
  }
  return text;
}

std::vector<Schedule> parseSchedules(const Source &source) {
  const std::string opening = fmt::format("a schedule starts with the line 'schedule version {}'", formatVersion);
  std::vector<Schedule> schedules;
  bool hasVersion = false;
  for (std::size_t number = 1; number <= source->positionOf(source->text().size()).line; ++number) {
    Words words(source, number);
    if (words.atEnd()) {
      continue;
    }
    if (hasVersion) {
      readLine(words, schedules);
    } else if (words.take("a word") != "schedule" || !words.accept("version")) {
      refuseSchedule(words.whole(), opening);
    } else if (const std::int64_t version = words.number(); version != formatVersion) {
      refuseSchedule(words.last(),
                     fmt::format("this moac reads schedules of version {}, not {}", formatVersion, version));
    }
    hasVersion = true;
    words.finish();
  }
  if (schedules.empty()) {
    refuseSchedule({source}, hasVersion ? "the schedule has no line 'kernel NAME cpu' or 'kernel NAME gpu'" : opening);
  }
  return schedules;
}

} // namespace moa
