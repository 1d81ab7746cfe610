// What the core needs from its host: threads, interrupt checks and random draws.
#ifndef TALLYFIT_CORE_RUNTIME_H
#define TALLYFIT_CORE_RUNTIME_H

#include <algorithm>
#include <exception>
#include <functional>

#include "core/types.h"

namespace tallyfit {

// A default Runtime is serial and silent, which makes it the one to use inside a worker.
struct Runtime {
  int threads = 1;
  std::function<void()> check_interrupt = nullptr;

  // Throws if the user has interrupted. Main thread only.
  void poll() const {
    if (check_interrupt) {
      check_interrupt();
    }
  }

  // The same on one thread, which can still be interrupted.
  Runtime serial() const { return {1, check_interrupt}; }
};

// The operations that may pass between two looks for an interrupt: a fraction of a second's worth.
constexpr double kOperationsBetweenPolls = 2e8;

// Main thread only.
class Random {
 public:
  virtual ~Random() = default;
  virtual double uniform() = 0;
  virtual double normal() = 0;
  virtual double gamma(double shape) = 0;
  virtual double poisson(double mean) = 0;
  virtual double binomial(double size, double probability) = 0;
};

// Runs task(i) for i in [0, count). One thread never enters an OpenMP region, because a forked
// child that does so can hang on its parent's thread pool.
template <typename Task>
void parallel_for(Index count, int threads, const Task& task) {
  if (threads < 2 || count < 2) {
    for (Index i = 0; i < count; ++i) {
      task(i);
    }
    return;
  }
  std::exception_ptr failure;
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(dynamic)
#endif
  for (Index i = 0; i < count; ++i) {
    try {
      task(i);
    } catch (...) {
#ifdef _OPENMP
#pragma omp critical
#endif
      failure = std::current_exception();
    }
  }
  if (failure) {
    std::rethrow_exception(failure);
  }
}

// As parallel_for, for tasks of about `cost` operations each: in waves short enough to interrupt,
// and on one thread when the whole job is too small to share.
template <typename Task>
void run_tasks(Index count, double cost, const Runtime& runtime, const Task& task) {
  constexpr double kLeastSharedCost = 5e5;
  const int threads = cost * static_cast<double>(count) < kLeastSharedCost ? 1 : runtime.threads;
  const Index between_polls = static_cast<Index>(kOperationsBetweenPolls / (cost + 1.0));
  const Index wave = std::max<Index>(threads, between_polls);
  for (Index first = 0; first < count; first += wave) {
    if (first > 0) {
      runtime.poll();
    }
    parallel_for(std::min(wave, count - first), threads, [&](Index i) { task(first + i); });
  }
}

}  // namespace tallyfit

#endif
