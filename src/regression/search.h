// The search for the highest maximum: which starts to try, and which result to keep.
#ifndef TALLYFIT_REGRESSION_SEARCH_H
#define TALLYFIT_REGRESSION_SEARCH_H

#include <vector>

#include "core/estimate.h"
#include "regression/methods.h"

namespace tallyfit {

class Search {
 public:
  Search(const Sample& sample, Method method, const Control& control);

  // `start` is in working coordinates, or empty.
  Solution run(const Observation& model, const Vector& start);

  // Information below this counts as none.
  double flat_threshold() const { return flat_threshold_; }
  // The highest value reached with estimates running off to infinity.
  double supremum() const { return supremum_; }
  // The highest finite maximum that was reached in the last survey, or minus infinity.
  double finite_maximum() const { return finite_maximum_; }

 private:
  bool sound(const Optimum& optimum) const;
  bool has_poisson_boundary(const Observation& model) const;
  bool at_poisson_boundary(const Observation& model, const Optimum& optimum) const;
  Solution from_start(const Observation& model, const Vector& start) const;
  Vector pilot_start(const Observation& model) const;
  Solution from_scratch(const Observation& model);
  Optimum best_of(const Observation& model, std::vector<Vector> starts);

  const Sample& sample_;
  Method method_;
  Control control_;
  double flat_threshold_;
  double supremum_ = -kInfinity, finite_maximum_ = -kInfinity;
  bool thorough_;
};

}  // namespace tallyfit

#endif
