#pragma once

namespace moa::runtime {

/// Puts off the signals that ask a process to end, so that the destructors of its scope can remove their files. Such a
/// signal interrupts this thread's system call, and is raised again when this ends. While one lives, others do nothing.
class HeldSignals {
public:
  HeldSignals();
  HeldSignals(const HeldSignals &) = delete;
  HeldSignals &operator=(const HeldSignals &) = delete;
  ~HeldSignals();

  /// The signal that has been put off, or 0.
  static int pending();
  /// Raises std::system_error if there is one.
  static void stopIfPending();

private:
  bool isOutermost_;
};

} // namespace moa::runtime
