// The search for the highest maximum: which starts to try, and which result to keep.
#ifndef TALLYFIT_REGRESSION_SEARCH_H
#define TALLYFIT_REGRESSION_SEARCH_H

#include <vector>

#include "core/search_policy.h"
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
  // Newton's climbs from several starts.
  struct Survey {
    std::vector<Vector> starts;
    std::vector<Optimum> ends;
    std::size_t best = 0;
    // Whether the ends disagree, or give some other reason to look further.
    bool doubtful = false;
    int steps = 0;
  };

  bool is_finite_maximum(const Optimum& optimum) const;
  TauCoordinates tau_of(const Observation& model) const;
  Solution from_start(const Observation& model, const Vector& start) const;
  bool is_boundary_maximum(const Observation& model, const Optimum& poisson) const;
  Vector pilot_start(const Observation& model) const;
  Solution from_scratch(const Observation& model);
  Optimum best_of(const Observation& model, const std::vector<Vector>& starts);
  void explore(const Observation& model, const Vector& start, bool extra, Survey& survey);
  void explore_extra_starts(const Observation& model, Survey& survey);
  Optimum repeat_best(const Observation& model, const Survey& survey) const;

  const Sample& sample_;
  Method method_;
  Control control_;
  SearchPolicy policy_;
  double flat_threshold_;
  double supremum_ = -kInfinity;
  double finite_maximum_ = -kInfinity;
};

}  // namespace tallyfit

#endif
