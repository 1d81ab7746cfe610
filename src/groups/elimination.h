// The plan for factoring the effects' curvature, from the groupings alone. Eliminating a group of
// the first factor joins all the other effects that it meets, its clique. A hub is a group that
// meets far more of them than the rest do, such as the class "unknown" in every school. It would
// fill the remainder in, so its own effects go there too, after those of the other factors.
#ifndef TALLYFIT_GROUPS_ELIMINATION_H
#define TALLYFIT_GROUPS_ELIMINATION_H

#include <vector>

#include "groups/data.h"
#include "laplace/ordering.h"

namespace tallyfit {

struct Elimination {
  IndexLists cliques;  // for each group, counted from the first effect of the second factor
  // For each row, and each column of z beyond the first factor's: where its effect stands in that
  // clique.
  std::vector<Index> places;
  std::vector<Index> hubs;
  std::vector<Index> hub_place;  // of each group's first effect in the remainder; -1 if no hub
  Ordering ordering;             // the remainder's

  bool is_hub(Index group) const { return hub_place[group] >= 0; }
};

// `most` is as for find_ordering().
Elimination plan_elimination(const GroupedData& data, double most, const Runtime& runtime);

}  // namespace tallyfit

#endif
