#include "runtime/io/signals.h"

#include <pthread.h>

#include <array>
#include <atomic>
#include <csignal>
#include <system_error>

namespace moa::runtime {
namespace {

using SignalHandler = void (*)(int);

constexpr std::array endingSignals{SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGPIPE,
                                   SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};

std::atomic<bool> areSignalsHeld;
std::atomic<pthread_t> holdingThread;
std::atomic<int> heldSignal;

void holdSignal(int number) {
  heldSignal = number;
  // Any thread may get a signal, but it is the holder that may be waiting for a pipe or a child.
  if (pthread_equal(pthread_self(), holdingThread) == 0) {
    pthread_kill(holdingThread, number);
  }
}

/// A signal that has another handler, or is ignored, stays so.
void replaceHandlers(SignalHandler from, SignalHandler to) {
  for (const int number : endingSignals) {
    struct sigaction action{};
    if (sigaction(number, nullptr, &action) == 0 && action.sa_handler == from) {
      action.sa_handler = to;
      action.sa_flags = 0;
      sigaction(number, &action, nullptr);
    }
  }
}

} // namespace

HeldSignals::HeldSignals() : isOutermost_(!areSignalsHeld.exchange(true)) {
  if (isOutermost_) {
    holdingThread = pthread_self();
    replaceHandlers(SIG_DFL, holdSignal);
  }
}

HeldSignals::~HeldSignals() {
  if (isOutermost_) {
    replaceHandlers(holdSignal, SIG_DFL);
    if (const int number = heldSignal.exchange(0)) {
      static_cast<void>(std::raise(number));
    }
    areSignalsHeld = false;
  }
}

int HeldSignals::pending() { return heldSignal; }

void HeldSignals::stopIfPending() {
  if (pending() != 0) {
    throw std::system_error(std::make_error_code(std::errc::interrupted));
  }
}

} // namespace moa::runtime
