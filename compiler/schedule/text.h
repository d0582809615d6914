#pragma once

#include "compiler/schedule/schedule.h"

namespace moa {

/// A schedule file for these kernels, which reads back as the same values but for their comments.
std::string scheduleText(const std::vector<Schedule> &schedules);

/// Raises a UserError at the first word that is out of place. Whether the schedules fit their kernels is not checked.
std::vector<Schedule> parseSchedules(const Source &source);

std::string_view placementName(Placement placement);
std::string_view levelName(Level level);

} // namespace moa
