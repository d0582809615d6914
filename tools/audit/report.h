#pragma once

#include "tools/audit/findings.h"
#include "tools/audit/model.h"

#include <string>
#include <vector>

namespace moa::audit {

struct FunctionReport {
  std::string name;
  std::vector<LaneStride> strides;
  std::vector<Finding> findings;
};

struct Report {
  std::string path;
  /// Those that run something on the device.
  std::vector<FunctionReport> functions;
};

Report auditSource(const std::string &path, const Source &source);

/// Whether there is no race and no missing clause. Strided accesses and undecided questions do not fail.
bool passes(const Report &report);

std::string printText(const Report &report);
std::string printJson(const Report &report);
std::string printJson(const std::vector<CSignature> &signatures);

} // namespace moa::audit
