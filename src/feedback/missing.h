// What a missing count feeds back: the law of z = log(max(y, threshold)) given eta, as a Gauss
// rule. The rules are made on a grid of eta when first needed, and interpolated.
#ifndef TALLYFIT_FEEDBACK_MISSING_H
#define TALLYFIT_FEEDBACK_MISSING_H

#include <atomic>
#include <mutex>
#include <vector>

#include "core/distribution.h"
#include "core/quadrature.h"

namespace tallyfit {

// Threads may share one.
class MissingCount {
 public:
  // The family's dispersion must be fixed. More `nodes` also make the grid finer.
  MissingCount(const Family& family, double threshold, int nodes);

  const Family& family() const { return family_; }
  Rule at(double eta) const;

 private:
  // The nodes of one point of the grid, and then the square roots of their weights.
  const double* cell(Index i) const;
  Rule exact_rule(double eta) const;

  Family family_;
  double threshold_, spacing_;
  int size_;
  mutable Matrix cells_;
  mutable std::vector<std::atomic<bool>> made_;
  mutable std::mutex making_;
};

}  // namespace tallyfit

#endif
