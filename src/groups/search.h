// The search for the highest maximum with random effects: which starts to try, and which to keep.
#ifndef TALLYFIT_GROUPS_SEARCH_H
#define TALLYFIT_GROUPS_SEARCH_H

#include <vector>

#include "groups/climb.h"

namespace tallyfit {

struct Searched {
  Climb best;
  // The log-likelihoods of what else was seen, or NaN: the highest finite maximum where `best` is
  // at infinity, and a higher limit that was passed over.
  double finite_maximum = kNaN;
  double supremum = kNaN;
};

// `starts` have the working coefficients alone, or Lambda's entries too.
Searched search_grouped(const Observation& model, const Climber& climber,
                        const std::vector<Vector>& starts);

}  // namespace tallyfit

#endif
