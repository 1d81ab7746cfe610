// Maximises the likelihood of a GARMA series that has gaps.
#ifndef TALLYFIT_FEEDBACK_GAPS_H
#define TALLYFIT_FEEDBACK_GAPS_H

#include <vector>

#include "core/estimate.h"
#include "feedback/summed.h"

namespace tallyfit {

struct GapSolution {
  Solution solution;  // with the observed information
  int nodes;
  // By how much the log-likelihood moved when the nodes were last doubled.
  double error;
};

// Climbs from each of the `starts` in turn, until one gives a sound maximum.
GapSolution climb_through_gaps(const GarmaSeries& series, const Family& family,
                               const std::vector<Vector>& starts, const Control& control);

}  // namespace tallyfit

#endif
