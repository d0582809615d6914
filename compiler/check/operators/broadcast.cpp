#include "compiler/check/operators/operators.h"

namespace moa::check {
namespace {

bool isUnit(Expr extent) { return isConstant(extent, 1); }

/// Finds where the shorter operands lie along the axes of the longest.
class Alignment {
public:
  explicit Alignment(const OperatorCall &call)
      : call_(call), texts_(call.quoteAll()),
        shapes_(mapped(call.arguments, [](const Value &argument) { return argument.node->shape; })),
        axesAfter_(shapes_.size()) {}

  /// Drops the axes of extent 1 that NumPy would stretch. False if there are none.
  bool dropUnitAxes() {
    bool dropped = false;
    for (std::size_t position = 0; position < shapes_.size(); ++position) {
      Shape &shape = shapes_[position];
      const auto trailing = std::find_if_not(shape.rbegin(), shape.rend(), isUnit) - shape.rbegin();
      if (trailing == std::ssize(shape) || std::erase_if(shape, isUnit) == 0) {
        continue;
      }
      axesAfter_[position] = trailing;
      const std::string text =
          fmt::format("{} {}", shape.size() == 1 ? "rav" : shapeText(shape) + " reshape", texts_[position]);
      texts_[position] = position == 0 && shapes_.size() == 2 ? fmt::format("({})", text) : text;
      dropped = true;
    }
    return dropped;
  }

  /// One for each meaning that fits.
  [[nodiscard]] std::vector<std::string> ways() const {
    std::vector<std::string> found;
    std::set<std::vector<std::size_t>> meanings;
    for (std::size_t cell = longest().size(); cell-- > 0;) {
      // Each operand has cells of that rank, or else scalar cells, which moves it that many axes to the left.
      for (unsigned moved = 0; moved < 1U << shapes_.size(); ++moved) {
        std::vector<std::size_t> shifts;
        std::vector<std::size_t> ranks;
        for (std::size_t position = 0; position < shapes_.size(); ++position) {
          const bool isScalar = shapes_[position].empty();
          shifts.push_back(!isScalar && ((moved >> position) & 1U) != 0 ? cell : 0);
          ranks.push_back(isScalar ? 0 : cell - shifts.back());
        }
        if (fits(shifts, ranks) && meanings.insert(shifts).second) {
          found.push_back(fmt::format("to match the {} axes, write `{}`", placeOf(shifts),
                                      spelled(fmt::format("{} omega<{}>", call_.spelling, fmt::join(ranks, ",")))));
        }
      }
    }
    return found;
  }

private:
  [[nodiscard]] const Shape &longest() const { return *std::ranges::max_element(shapes_, {}, std::ranges::size); }

  [[nodiscard]] bool fits(const std::vector<std::size_t> &shifts, const std::vector<std::size_t> &ranks) const {
    for (std::size_t position = 0; position < shapes_.size(); ++position) {
      const Shape &shape = shapes_[position];
      const std::size_t end = longest().size() - shifts[position];
      if (ranks[position] > shape.size() || shape.size() > end ||
          axesAfter_[position].value_or(shifts[position]) != shifts[position] ||
          !call_.same(axesOf(longest(), end - shape.size(), end), shape)) {
        return false;
      }
    }
    return true;
  }

  [[nodiscard]] std::string_view placeOf(const std::vector<std::size_t> &shifts) const {
    const auto farthest = std::ranges::max_element(shifts);
    if (*farthest == 0) {
      return "last";
    }
    return *farthest + shapes_[farthest - shifts.begin()].size() == longest().size() ? "first" : "middle";
  }

  /// With the omega that made the operands into cells, if one did.
  [[nodiscard]] std::string spelled(const std::string &function) const {
    if (!call_.context.isUnderOmega()) {
      return applicationText(function, texts_);
    }
    const auto ranks = mapped(call_.arguments, [](const Value &cell) { return cell.node->rank(); });
    return applicationText(fmt::format("({}) omega<{}>", function, fmt::join(ranks, ",")), texts_);
  }

  const OperatorCall &call_;
  std::vector<std::string> texts_;
  std::vector<Shape> shapes_;
  /// Where dropped axes have settled an operand's place.
  std::vector<std::optional<std::size_t>> axesAfter_;
};

/// For two operands, one of which lacks some of the other's axes in the middle.
std::vector<std::string> waysAroundAGap(const OperatorCall &call) {
  const Shape &first = call[0]->shape;
  const Shape &second = call[1]->shape;
  const std::size_t shorter = std::min(first.size(), second.size());
  for (std::size_t leading = 1; leading < shorter; ++leading) {
    const std::size_t trailing = shorter - leading;
    if (call.same(axesOf(first, 0, leading), axesOf(second, 0, leading)) &&
        call.same(axesFrom(first, first.size() - trailing), axesFrom(second, second.size() - trailing))) {
      const std::string function = fmt::format("({0} omega<{1},{1}>) omega<{2},{3}>", call.spelling, trailing,
                                               first.size() - leading, second.size() - leading);
      return {
          fmt::format("to match the first and the last axes, write `{}`", applicationText(function, call.quoteAll()))};
    }
  }
  return {};
}

} // namespace

std::string adviseOnBroadcast(const OperatorCall &call) {
  const bool areCells = call.context.isUnderOmega();
  Alignment alignment(call);
  std::vector<std::string> ways = alignment.ways();
  if (ways.empty() && !areCells && alignment.dropUnitAxes()) {
    ways = alignment.ways();
  }
  const bool isPlainPair = call.arguments.size() == 2 && !areCells;
  if (ways.empty() && isPlainPair) {
    ways = waysAroundAGap(call);
  }
  if (!ways.empty()) {
    ways.resize(std::min<std::size_t>(ways.size(), 3));
    return fmt::format("only scalars broadcast; {}", fmt::join(ways, "; "));
  }
  if (!isPlainPair) {
    return {};
  }
  const Shape &first = call[0]->shape;
  const Shape &second = call[1]->shape;
  const std::vector<std::string> texts = call.quoteAll();
  if (call.same(first, {second.rbegin(), second.rend()})) {
    return fmt::format("one is the transpose of the other; did you mean `tran {}`?", texts[1]);
  }
  return first.size() == second.size()
             ? ""
             : fmt::format("only scalars broadcast; for every pair of elements, write `{} outer.{} {}`", texts[0],
                           call.spelling, texts[1]);
}

} // namespace moa::check
