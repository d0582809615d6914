#pragma once

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

/// Where Linux keeps a container's limits. All is inline, since the compiler's layers do not link with the runtime.
namespace moa::runtime::cgroup {

inline bool lists(const std::string &commaSeparated, const std::string &word) {
  return ("," + commaSeparated + ",").find("," + word + ",") != std::string::npos;
}

/// The table of mounts writes a space as `\040`.
inline std::filesystem::path unescaped(std::string path) {
  for (std::size_t at = path.find('\\'); at != std::string::npos && at + 3 < path.size();
       at = path.find('\\', at + 1)) {
    path.replace(at, 4, 1, static_cast<char>(std::stoi(path.substr(at + 1, 3), nullptr, 8)));
  }
  return path;
}

/// This process's group in the version 1 hierarchy that has `controller`, or with "" in the version 2 hierarchy.
inline std::filesystem::path ownGroup(const std::string &controller) {
  std::ifstream groups("/proc/self/cgroup");
  for (std::string number, controllers, group;
       std::getline(groups, number, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    if (lists(controllers, controller)) {
      return group;
    }
  }
  return {};
}

/// The folders of this process's groups, in either version, and of the groups around them. Each may set a limit.
inline std::vector<std::filesystem::path> foldersOf(const std::string &controller) {
  std::vector<std::filesystem::path> folders{"/sys/fs/cgroup"};
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::string skipped;
    std::string root;
    std::string point;
    std::string type;
    std::istringstream(line) >> skipped >> skipped >> skipped >> root >> point;
    std::istringstream(line.substr(std::min(line.find(" - "), line.size()))) >> skipped >> type;
    if (type != "cgroup2" && (type != "cgroup" || !lists(line.substr(line.rfind(' ') + 1), controller))) {
      continue;
    }
    // A container may have only its own part of the hierarchy mounted.
    const std::filesystem::path inside =
        ownGroup(type == "cgroup" ? controller : "").lexically_relative(unescaped(root));
    if (!inside.empty() && *inside.begin() != "..") {
      folders.push_back(unescaped(point));
      for (const std::filesystem::path &name : inside) {
        folders.push_back(folders.back() / name);
      }
    }
  }
  return folders;
}

} // namespace moa::runtime::cgroup
