// Climbs an INGARCH model's plain likelihood from several starts. The parameters are the natural
// ones of ingarch_likelihood.h, but with the free vector of a SimplexMap in place of a and b.
#ifndef TALLYFIT_FEEDBACK_INGARCH_SEARCH_H
#define TALLYFIT_FEEDBACK_INGARCH_SEARCH_H

#include <vector>

#include "core/search_policy.h"
#include "feedback/ingarch_likelihood.h"
#include "feedback/simplex.h"

namespace tallyfit {

class IngarchSearch {
 public:
  // The series must outlive it.
  IngarchSearch(const IngarchSeries& series, const Family& family, const Control& control);

  const SearchPolicy& policy() const { return policy_; }
  Vector natural(Vector theta) const;
  // From natural parameters, moved off the boundary, where no slope would lead away.
  Vector start_at(Vector natural) const;
  // The parameters of a solution, with tau in a range that it can leave again.
  Vector restart(const Solution& solution) const;

  // The first `needed` starts are all tried, and the rest unless those gave a sharp maximum inside
  // the range. A costly model stops once two agree. A maximum at the Poisson boundary has them all
  // tried there too.
  Solution run(const std::vector<Vector>& starts, std::size_t needed);

  // The model in these parameters. It refers to the search.
  FeedbackModel model() const;

 private:
  SimplexMap simplex(const Vector& theta) const { return SimplexMap(lags_.of(theta)); }
  bool is_settled(const Optimum& optimum) const;
  Solution climb(const Family& family, const Vector& start);
  Solution climb_or_poisson(const Vector& start);

  const IngarchSeries& series_;
  Family family_;
  Control control_;
  SearchPolicy policy_;
  IngarchLikelihood likelihood_;
  Span lags_;
};

}  // namespace tallyfit

#endif
