// R's access to the cost of factoring the random effects' curvature.
#include "groups/elimination.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

// The rough nanoseconds for one evaluation, with `sizes` effects a group for each of the part's
// factors. Past `most`, it is only known to be more than that.
// [[Rcpp::export(rng = false)]]
double elimination_cost_cpp(SEXP part, SEXP sizes, double most, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  std::vector<Grouping> groupings;
  for (SEXP factor : Rcpp::List(field(part, "factors"))) {
    groupings.push_back(
        {as_indices(field(factor, "codes")), static_cast<Index>(number(factor, "levels"))});
  }
  // Only the pattern matters, so each effect can be an intercept.
  const VectorView y = as_vector(field(part, "y")), counts = as_vector(sizes);
  const Vector ones = Vector::Ones(y.size());
  std::vector<RandomTerm> terms;
  for (Index f = 0; f < counts.size(); ++f) {
    const RandomTerm intercept = {Part::kCount, f, {{ones.data()}, y.size(), nullptr}};
    terms.insert(terms.end(), static_cast<std::size_t>(counts[f]), intercept);
  }
  const GroupedData data(SortedRows(groupings.front(), y.data(), nullptr), groupings, terms,
                         runtime);
  return plan_elimination(data, most, runtime).ordering.cost;
}
