// R's access to the observation model: distributions, links, and each row's derivatives.
#include "core/blocked.h"
#include "core/lognormal.h"
#include "core/third_terms.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

// An argument with one value for all the elements, or one for each.
class Recycled {
 public:
  Recycled(const Rcpp::NumericVector& values, Index size)
      : values_(values.begin()), step_(values.size() == 1 ? 0 : 1) {
    if (values.size() != 1 && values.size() != size) Rcpp::stop("lengths differ");
  }
  double operator[](Index i) const { return values_[i * step_]; }

 private:
  const double* values_;
  Index step_;
};

// Calls visit(i, law) for each element whose mean and dispersion are known.
template <typename Visit>
void for_laws(const Rcpp::NumericVector& mu, const Rcpp::NumericVector& alpha, const Visit& visit) {
  const Index size = mu.size();
  const Recycled means(mu, size), dispersions(alpha, size);
  for (Index i = 0; i < size; ++i) {
    if (i % 4096 == 4095) Rcpp::checkUserInterrupt();
    if (std::isfinite(means[i] + dispersions[i])) visit(i, Law{means[i], dispersions[i]});
  }
}

// value(i, law) for each such element, and NA for the others.
template <typename Value>
Rcpp::NumericVector map_laws(const Rcpp::NumericVector& mu, const Rcpp::NumericVector& alpha,
                             const Value& value) {
  Rcpp::NumericVector out(mu.size(), NA_REAL);
  double* values = out.begin();
  for_laws(mu, alpha, [&](Index i, Law law) { values[i] = value(i, law); });
  return out;
}

// A new vector for R, which worker threads fill a block at a time.
struct Output {
  Rcpp::NumericVector values;
  double* data;

  explicit Output(Index rows) : values(Rcpp::no_init(rows)), data(values.begin()) {}
  void put(Index first, const Block& block) const {
    std::copy_n(block.data(), block.size(), data + first);
  }
};

}  // namespace

// `what` is "log_mass", "lower", "upper", "quantile", "upper_quantile", "variance", or "alpha_like"
// for Distribution::alpha_like().
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector count_function_cpp(const std::string& what, const std::string& dist,
                                       const Rcpp::NumericVector& at, const Rcpp::NumericVector& mu,
                                       const Rcpp::NumericVector& alpha) {
  const Distribution& distribution = *find_family(dist).distribution;
  const Recycled points(at, mu.size());
  const bool variance = what == "variance";
  const bool like = what == "alpha_like";
  const bool mass = what == "log_mass";
  const bool upper = what == "upper" || what == "upper_quantile";
  const bool quantile = what == "quantile" || what == "upper_quantile";
  return map_laws(mu, alpha, [&](Index i, Law law) {
    if (variance) return distribution.variance(law);
    if (like) return distribution.alpha_like(law);
    if (std::isnan(points[i])) return NA_REAL;
    if (mass) return points[i] < 0.0 ? -kInfinity : distribution.log_mass(points[i], law);
    return quantile ? distribution.quantile(points[i], law, upper)
                    : distribution.cdf(points[i], law, upper);
  });
}

// The log mass of each of `at`, with a row for each element.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix count_table_cpp(const std::string& dist, SEXP at, const Rcpp::NumericVector& mu,
                                    const Rcpp::NumericVector& alpha) {
  const Distribution& distribution = *find_family(dist).distribution;
  const VectorView counts = as_vector(at);
  Rcpp::NumericMatrix table(static_cast<int>(mu.size()), static_cast<int>(counts.size()));
  Eigen::Map<Matrix> out(table.begin(), mu.size(), counts.size());
  out.setConstant(NA_REAL);
  for_laws(mu, alpha, [&](Index i, Law law) {
    if (counts.size() > 1000) Rcpp::checkUserInterrupt();
    out.row(i) = distribution.log_masses(counts, law);
  });
  return table;
}

// "mass", "lower" or "upper", where the log mean is normal about log(mu) with the given `sd`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector lognormal_function_cpp(const std::string& what, const std::string& dist,
                                           const Rcpp::NumericVector& at,
                                           const Rcpp::NumericVector& mu,
                                           const Rcpp::NumericVector& alpha,
                                           const Rcpp::NumericVector& sd, bool truncated) {
  const Distribution& distribution = *find_family(dist).distribution;
  const Recycled points(at, mu.size()), spread(sd, mu.size());
  return map_laws(mu, alpha, [&](Index i, Law law) {
    if (i % 64 == 63) Rcpp::checkUserInterrupt();
    if (std::isnan(points[i] + spread[i])) return NA_REAL;
    const LognormalMixture mixture = {distribution, law, spread[i], truncated};
    return what == "mass" ? mixture.mass(points[i]) : mixture.cdf(points[i], what == "upper");
  });
}

// The weighted sum over the elements of P(edges[k] < Y <= edges[k + 1]), for each k.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector count_masses_cpp(const std::string& dist, SEXP edges,
                                     const Rcpp::NumericVector& mu,
                                     const Rcpp::NumericVector& alpha,
                                     const Rcpp::NumericVector& weights) {
  const Distribution& distribution = *find_family(dist).distribution;
  const Recycled weight(weights, mu.size());
  const Vector limits = as_vector(edges);
  Vector out = Vector::Zero(limits.size() - 1);
  for_laws(mu, alpha, [&](Index i, Law law) {
    if (weight[i] > 0.0) distribution.add_masses(limits, law, weight[i], out);
  });
  return to_r(out);
}

// [[Rcpp::export]]
Rcpp::NumericVector count_draw_cpp(const std::string& dist, const Rcpp::NumericVector& mu,
                                   const Rcpp::NumericVector& alpha) {
  const Distribution& distribution = *find_family(dist).distribution;
  RRandom random;
  return map_laws(mu, alpha, [&](Index /*i*/, Law law) { return distribution.draw(law, random); });
}

// log(p) and log(1 - p), and the latter's derivative.
// [[Rcpp::export(rng = false)]]
Rcpp::List link_terms_cpp(const std::string& link, const Rcpp::NumericVector& eta) {
  const Link function = find_link(link);
  const Output log_event(eta.size()), log_other(eta.size()), slope(eta.size());
  for_blocks(0, eta.size(), [&](Index first, Index count) {
    Terms event, other;
    function(block_at(eta.begin(), first, count), event, other);
    log_event.put(first, event.value);
    log_other.put(first, other.value);
    slope.put(first, other.d_eta);
  });
  return Record()
      .add("log_event", Rcpp::RObject(log_event.values))
      .add("log_other", Rcpp::RObject(log_other.values))
      .add("d_log_other", Rcpp::RObject(slope.values))
      .list();
}

// For each part that the observation has: each row's first and second derivative in its predictor.
// [[Rcpp::export(rng = false)]]
Rcpp::List row_derivatives_cpp(SEXP observation, SEXP y, SEXP predictors, bool expected,
                               SEXP settings) {
  const Observation model = as_observation(observation);
  const VectorView counts = as_vector(y);
  const auto view = [&](Part part) { return as_vector(field(predictors, kPartNames[part])); };
  const auto output = [&](Part part) { return Output(model.has(part) ? counts.size() : 0); };
  const Parts<VectorView> values = for_parts(view);
  const Parts<Output> slopes = for_parts(output), curvatures = for_parts(output);
  share_blocks(counts.size(), 8, as_runtime(settings), [&](Index first, Index count) {
    const auto predictor = [&](Part part) {
      if (values[part].size() < counts.size()) return Block(values[part].array());
      return block_at(values[part].data(), first, count);
    };
    RowTerms terms;
    row_terms(model, block_at(counts.data(), first, count), for_parts(predictor),
              expected ? Curvature::kExpected : Curvature::kObserved, terms);
    for (const Part part : kParts) {
      if (!model.has(part)) continue;
      slopes[part].put(first, terms.slope(part));
      curvatures[part].put(first, terms.curvature(part, part));
    }
  });
  Record out;
  for (const Part part : kParts) {
    if (!model.has(part)) continue;
    out.add(kPartNames[part], Record()
                                  .add("slope", Rcpp::RObject(slopes[part].values))
                                  .add("curvature", Rcpp::RObject(curvatures[part].values))
                                  .list());
  }
  return out.list();
}

// For one block of rows, the third derivatives in each pair of the `wanted` parts and any other
// part, named as "count:count:zero". With `differenced` they are those that the count distribution
// would have by default.
// [[Rcpp::export(rng = false)]]
Rcpp::List third_derivatives_cpp(SEXP observation, SEXP y, SEXP predictors, SEXP wanted,
                                 bool differenced) {
  if (Rf_xlength(y) > kBlockRows) Rcpp::stop("too many rows");
  const Observation model = as_observation(observation);
  const Block counts = as_vector(y).array();
  const Parts<Block> values = for_parts(
      [&](Part part) { return Block(as_vector(field(predictors, kPartNames[part])).array()); });
  const Parts<bool> asked = for_parts(
      [&](Part part) { return model.has(part) && number(wanted, kPartNames[part]) != 0.0; });
  ThirdTerms thirds;
  if (differenced) {
    model.family.distribution->Distribution::third_terms(
        counts, values.count, model.dispersions(values.dispersion), Thirds::kAll, thirds);
  } else {
    third_terms(model, counts, values, asked, thirds);
  }
  Rcpp::List out;
  for (const Part a : kParts) {
    for (const Part b : kParts) {
      for (const Part c : kParts) {
        if (!asked[a] || !asked[b] || !model.has(c)) continue;
        const std::string name =
            std::string(kPartNames[a]) + ":" + kPartNames[b] + ":" + kPartNames[c];
        out.push_back(to_r(Vector(thirds(a, b, c))), name);
      }
    }
  }
  return out;
}
