// Looks for an interrupt in a loop whose turns differ widely in their cost.
#ifndef TALLYFIT_GROUPS_PACED_POLL_H
#define TALLYFIT_GROUPS_PACED_POLL_H

#include "core/runtime.h"

namespace tallyfit {

class PacedPoll {
 public:
  explicit PacedPoll(const Runtime& runtime) : runtime_(runtime) {}

  // After a turn that visited so many cells.
  void add(Index cells) {
    cells_ += cells;
    if (cells_ < kCellsBetween) return;
    cells_ = 0;
    runtime_.poll();
  }

 private:
  // Well under a second, even if each misses the cache.
  static constexpr Index kCellsBetween = 2000000;

  Runtime runtime_;
  Index cells_ = 0;
};

}  // namespace tallyfit

#endif
