// Gauss rules for the log of a missing count, as Feed::logged() takes it, at any log mean eta. The
// rules are made on a grid of eta when first needed, and interpolated.
#ifndef TALLYFIT_FEEDBACK_MISSING_H
#define TALLYFIT_FEEDBACK_MISSING_H

#include <atomic>
#include <mutex>
#include <vector>

#include "core/quadrature.h"
#include "feedback/model.h"

namespace tallyfit {

// Below this, a count is 0 but for 2e-9.
constexpr double kLowestEta = -20.0;

// Threads may share one.
class MissingCount {
 public:
  // The family's dispersion must be fixed. More `nodes` also make the grid finer.
  MissingCount(const Family& family, const Feed& feed, int nodes);

  const Family& family() const { return family_; }
  const Feed& feed() const { return feed_; }
  Rule at(double eta) const;

 private:
  // The nodes of one point of the grid, and then the square roots of their weights.
  const double* cell(Index i) const;
  Rule exact_rule(double eta) const;

  Family family_;
  Feed feed_;
  double spacing_;
  int size_;
  mutable Matrix cells_;
  mutable std::vector<std::atomic<bool>> made_;
  mutable std::mutex making_;
};

}  // namespace tallyfit

#endif
