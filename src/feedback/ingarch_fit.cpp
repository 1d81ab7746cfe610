#include "feedback/ingarch_fit.h"

#include <optional>

#include "core/design.h"
#include "core/linalg.h"
#include "feedback/ingarch_search.h"

namespace tallyfit {
namespace {

// On fewer times than this, every start is tried.
constexpr Index kShortSeries = 1000;
// A zero part that has run off could not come back, so a start's is cut to this length.
constexpr double kLongestZeroStart = 6.0;
// A steeper zero part can single out a run of zeros. The best one is tried times this.
constexpr double kSteeperRun = 4.0;
// A lag's coefficient this near to 0 or 1, in itself and in what it adds to the log-likelihood, is
// there but for the search's tolerance.
constexpr double kOnBoundary = kSameMaximum;

// A constant level, a few structural zeros, and tau.
Vector constant_start(const IngarchSeries& series, const Family& family, const Design& count,
                      const Design& zero) {
  const auto observed_mean = [&](const Vector& x) {
    return series.y.array().isNaN().select(0.0, x).sum() / (!series.y.array().isNaN()).count();
  };
  const double mean = observed_mean(series.y);
  const double top = series.offset.maxCoeff();
  const double exposure = observed_mean((series.offset.array() - top).exp());
  Vector start = (std::log(mean / exposure) - top) * count.level();
  if (series.is_inflated()) {
    start = append(start, (-2.0 - observed_mean(series.zero_offset)) * zero.level());
  }
  if (!family.estimates_dispersion()) return start;
  return append(start, std::log(family.distribution->alpha_like({mean, 0.3})));
}

// The parameters of the model without lags, with the lags' `coefficients` put in.
Vector with_lags(const IngarchSeries& series, const Vector& theta, const Vector& coefficients) {
  const Index k = series.x.cols();
  return append(append(theta.head(k), coefficients), theta.tail(theta.size() - k));
}

// The same parameters with other `terms` in the zero part.
Vector with_zero_terms(const IngarchSeries& series, Vector theta, const Vector& terms) {
  theta.segment(series.x.cols(), series.z.cols()) = terms;
  return theta;
}

// So many coefficients with the given sum, most of which is on the one at `main`.
Vector spread_sum(Index size, double sum, Index main) {
  if (size == 0) return {};
  Vector out = Vector::Constant(size, 0.2 * sum / static_cast<double>(size));
  out[std::min(main, size - 1)] += 0.8 * sum;
  return out;
}

// Coefficients whose sums are a and b, mostly on the given lag of each.
Vector lag_start(const IngarchSeries& series, double a, double b, Index main_obs = 0,
                 Index main_mean = 0) {
  const Index p = static_cast<Index>(series.obs.size());
  return append(spread_sum(p, a, main_obs), spread_sum(series.lag_count() - p, b, main_mean));
}

// Covariates and persistence can each explain a run of high counts, so the starts have the level of
// the `independent` fit or a `constant` one, with short and long memories. They are natural
// parameters.
std::vector<Vector> automatic_starts(const IngarchSeries& series, const Vector& independent,
                                     const Vector& constant) {
  const Span zero = {series.x.cols(), series.z.cols()};
  const Vector own_zeros = zero.of(independent);
  const Vector finite_zeros =
      own_zeros * (kLongestZeroStart / std::max(own_zeros.norm(), kLongestZeroStart));
  const Vector fitted = with_zero_terms(series, independent, finite_zeros);
  std::vector<Vector> starts = {with_lags(series, fitted, lag_start(series, 0.3, 0.4)),
                                with_lags(series, constant, lag_start(series, 0.6, 0.3)),
                                with_lags(series, constant, lag_start(series, 0.05, 0.9)),
                                with_lags(series, fitted, lag_start(series, 0.1, 0.02)),
                                with_lags(series, fitted, lag_start(series, 0.02, 0.96))};
  const Index most = static_cast<Index>(std::max(series.obs.size(), series.mean.size()));
  for (Index j = std::max<Index>(1, most - 4); j < most; ++j) {
    starts.push_back(with_lags(series, fitted, lag_start(series, 0.2, 0.6, 0, j)));
    starts.push_back(with_lags(series, fitted, lag_start(series, 0.2, 0.6, j, j)));
  }
  if (!series.is_inflated()) return starts;

  // The zeros may be the zero part's work, or that of a low mean.
  const Vector few_zeros = zero.of(constant);
  for (const Vector& start : {with_zero_terms(series, independent, few_zeros),
                              with_zero_terms(series, constant, finite_zeros),
                              with_zero_terms(series, constant, -0.5 * few_zeros), independent}) {
    starts.push_back(with_lags(series, start, lag_start(series, 0.4, 0.3)));
  }
  return starts;
}

// A user's start, with its terms in the coordinates of the two designs.
Vector to_working(const Vector& start, const Design& count, Index lags, const Design& zero,
                  const Family& family) {
  const Span count_terms = {0, count.basis().rows()};
  const Span lag_terms = {count_terms.end(), lags};
  const Span zero_terms = {lag_terms.end(), zero.basis().rows()};
  const Vector head = append(count.to_gamma(count_terms.of(start)), lag_terms.of(start));
  const Vector tau = start.tail(family.estimates_dispersion() ? 1 : 0);
  return append(head, append(zero.to_gamma(zero_terms.of(start)), tau));
}

// The best of the `starts`, of which the first `given` are the user's.
Solution survey(const IngarchSeries& series, IngarchSearch& search,
                const std::vector<Vector>& starts, std::size_t given, const Control& control) {
  if (series.y.size() >= kShortSeries) return search.run(starts, given + 1);
  Solution best = search.run(starts, starts.size());
  if (series.z.cols() <= 1 || control.max_iterations <= 1) return best;
  Vector steeper = search.restart(best);
  steeper.segment(series.zero_position(), series.z.cols()) *= kSteeperRun;
  Solution other = search.run({steeper}, 1);
  const bool better =
      other.optimum.converged && search.policy().is_higher(other.optimum, best.optimum);
  return better ? other : best;
}

// Whether a fit with lags is only the `independent` one over again, or crawling towards it.
bool gains_nothing(const SearchPolicy& policy, const Optimum& lagged, const Optimum& independent) {
  if (!independent.converged || policy.is_higher(lagged, independent)) return false;
  return lagged.converged || lagged.at.value > independent.at.value - policy.convergence_bonus;
}

// A solution without lags, as one whose lags' coefficients are all 0.
Solution padded(const IngarchSeries& series, Solution solution) {
  Optimum& optimum = solution.optimum;
  const Index k = series.x.cols();
  const Index size = optimum.theta.size();
  const Index lags = series.lag_count();
  optimum.theta = with_lags(series, optimum.theta, Vector::Zero(lags));
  if (!optimum.at.usable()) return solution;
  Matrix place = Matrix::Zero(size + lags, size);
  for (Index j = 0; j < size; ++j) {
    place(j < k ? j : j + lags, j) = 1.0;
  }
  optimum.at.gradient = place * optimum.at.gradient;
  optimum.at.information = place * optimum.at.information * place.transpose();
  optimum.at.information.diagonal().segment(k, lags).setOnes();
  return solution;
}

// `count` and `zero` are the bases of the two designs.
Estimate user_estimate(const IngarchSeries& series, Solution solution, const Matrix& count,
                       const Matrix& zero, double flat) {
  Vector& theta = solution.optimum.theta;
  const Span lags = {series.x.cols(), series.lag_count()};
  if (solution.optimum.at.usable()) {
    for (Index j = lags.first; j < lags.end(); ++j) {
      const double information = solution.optimum.at.information(j, j);
      if (theta[j] * theta[j] * std::max(information, 1.0) < kOnBoundary) theta[j] = 0.0;
    }
  }
  const SimplexMap simplex(lags.of(theta));
  const Index taus = theta.size() - series.width();
  const Matrix basis = block_diagonal(block_diagonal(count, simplex.jacobian()),
                                      block_diagonal(zero, Matrix::Identity(taus, taus)));
  Estimate out = make_estimate(solution, basis, flat);
  out.parameters.segment(count.rows(), lags.size) = simplex.values();
  for (Index j = count.rows(); j < count.rows() + lags.size; ++j) {
    // The range is bounded, so only at an end of it does a coefficient lack a standard error.
    const double coefficient = out.parameters[j];
    if (coefficient == 0.0 || coefficient > 1.0 - kOnBoundary) out.unbounded[j] = 1.0;
  }
  return out;
}

}  // namespace

FeedbackFit fit_ingarch(IngarchSeries series, const Family& family,
                        const std::vector<Vector>& starts, const Control& control) {
  const Vector observed = 1.0 - series.y.array().isNaN().cast<double>();
  const auto orthonormalise = [&](Matrix& x) {
    Design design({column_pointers(x), x.rows(), nullptr}, observed.data(), control.runtime);
    x = design.orthonormal();
    return design;
  };
  const Design count = orthonormalise(series.x);
  const Design zero = orthonormalise(series.z);
  const auto estimate = [&](const Solution& solution, double flat) {
    return user_estimate(series, solution, count.basis(), zero.basis(), flat);
  };
  const bool gaps = series.has_gaps();
  IngarchSearch search(series, family, gaps ? survey_control(control.runtime) : control);
  const Vector constant = constant_start(series, family, count, zero);
  std::vector<Vector> working;
  working.reserve(starts.size());
  for (const Vector& start : starts) {
    working.push_back(to_working(start, count, series.lag_count(), zero, family));
  }
  if (series.lag_count() == 0) {
    working.push_back(constant);
    return {estimate(search.run(working, working.size()), kFlatInformation), 0, 0.0};
  }

  IngarchSeries unlagged = series;
  unlagged.obs.clear();
  unlagged.mean.clear();
  IngarchSearch regression(unlagged, family, control);
  std::optional<Solution> independent;
  if (unlagged.width() > 1) independent = regression.run({constant}, 1);
  const Vector level = independent ? regression.restart(*independent) : constant;
  for (const Vector& start : automatic_starts(series, level, constant)) {
    working.push_back(start);
  }
  for (Vector& start : working) {
    start = search.start_at(start);
  }
  const std::size_t given = starts.size();
  GapSolution best = {survey(series, search, working, given, control), 0, 0.0};
  if (gaps) {
    // The plain recursion has surveyed the starts. The summed likelihood climbs from the user's,
    // then from the best that was found, and then from the first and third automatic ones.
    working.resize(given + 3);
    working[given + 1] = working[given];
    working[given] = search.start_at(search.natural(search.restart(best.solution)));
    best = climb_through_gaps(search.model(), family, working, control);
  }

  // Without any a, the b do nothing, and so are 0.
  const Optimum& found = best.solution.optimum;
  if (!found.converged || !search.model().is_sound(found.theta)) {
    if (!independent) independent = regression.run({constant}, 1);
    if (gains_nothing(search.policy(), found, independent->optimum)) {
      return {estimate(padded(series, *independent), kFlatInformation), 0, 0.0};
    }
  }
  const double flat = gaps ? kFlatDifferencedInformation : kFlatInformation;
  return {estimate(best.solution, flat), best.nodes, best.error};
}

}  // namespace tallyfit
