// Maximises the likelihood of a series that has gaps.
#ifndef TALLYFIT_FEEDBACK_GAPS_H
#define TALLYFIT_FEEDBACK_GAPS_H

#include <vector>

#include "core/search_policy.h"
#include "feedback/summed.h"

namespace tallyfit {

// The information that counts as none where it is from differences, as it is with gaps.
constexpr double kFlatDifferencedInformation = 1e-3;

// With gaps the plain recursion only finds starts, so its climbs stop within a tenth of a standard
// error of their maxima.
inline Control survey_control(const Runtime& runtime) {
  constexpr double kSurveyTolerance = 1e-2;
  return {Control().max_iterations, kSurveyTolerance, runtime};
}

// Whether a model has so many parameters that a search from every start would take minutes.
inline bool is_costly(Index times, Index width) {
  return width > 50 && times * width * width > 20000000;
}

struct FeedbackFit {
  Estimate estimate;
  // As in GapSolution. Both are 0 without gaps.
  int nodes;
  double error;
  // The highest log-likelihood seen in a model with fewer lags.
  double nested = -kInfinity;
};

struct GapSolution {
  Solution solution;  // with the observed information
  int nodes;          // how many values the state had in a gap
  // By how much the log-likelihood moved when the nodes were last doubled.
  double error;
};

// Climbs from each of the `starts` in turn, until one gives a sound maximum.
GapSolution climb_through_gaps(const FeedbackModel& model, const Family& family,
                               const std::vector<Vector>& starts, const Control& control);

}  // namespace tallyfit

#endif
