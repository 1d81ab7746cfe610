// Looks for an interrupt in a loop, each time that a given amount of work has been done.
#ifndef TALLYFIT_CORE_PACED_POLL_H
#define TALLYFIT_CORE_PACED_POLL_H

#include <utility>

#include "core/runtime.h"

namespace tallyfit {

class PacedPoll {
 public:
  // `interval` is the work between two looks, in the units that add() is given.
  explicit PacedPoll(Runtime runtime, Index interval = kCellsBetweenPolls)
      : runtime_(std::move(runtime)), interval_(interval) {}

  // To be called after each turn of the loop, with the work that it took.
  void add(Index work) {
    work_ += work;
    if (work_ < interval_) return;
    work_ = 0;
    runtime_.poll();
  }

 private:
  // So many cells of an array take well under a second, even if each misses the cache.
  static constexpr Index kCellsBetweenPolls = 2000000;

  Runtime runtime_;
  Index interval_;
  Index work_ = 0;
};

}  // namespace tallyfit

#endif
