#include "feedback/ingarch_fit.h"

#include <optional>

#include "core/design.h"
#include "core/linalg.h"
#include "feedback/shares.h"

namespace tallyfit {
namespace {

// Its parameters have the free vector of Shares in place of a and b.
class IngarchSearch {
 public:
  IngarchSearch(const IngarchSeries& series, const Family& family, const Control& control)
      : series_(series),
        family_(family),
        control_(control),
        likelihood_(series, control.runtime),
        first_(series.x.cols()),
        lags_(series.lag_count()) {}

  Shares shares(const Vector& theta) const { return Shares(theta.segment(first_, lags_)); }

  Vector natural(Vector theta) const {
    theta.segment(first_, lags_) = shares(theta).values();
    return theta;
  }

  // From natural parameters, moved off the boundary, where no slope would lead away.
  Vector start_at(Vector theta) const {
    Vector inside = theta.segment(first_, lags_).cwiseMax(0.01 / static_cast<double>(lags_ + 1));
    if (inside.sum() > 0.995) inside *= 0.995 / inside.sum();
    theta.segment(first_, lags_) = Shares::free(inside);
    return theta;
  }

  // The parameters of a solution, with tau in a range that it can leave again.
  Vector with_tau(const Solution& solution) const {
    Vector head = solution.optimum.theta.head(series_.width());
    if (!family_.estimates_dispersion()) return head;
    const double alpha = solution.family.dispersion(solution.optimum.theta, series_.width());
    return append(head, std::log(std::clamp(alpha, 0.02, 5.0)));
  }

  // The first `needed` starts are all tried, and the rest unless those gave a sharp maximum inside
  // the range. A costly model stops once two agree. A maximum at the Poisson boundary has them all
  // tried there too.
  Solution run(const std::vector<Vector>& starts, std::size_t needed) {
    Solution best = {{starts.front(), {}}, family_};
    const auto consider = [&best](const Solution& found) {
      const double margin = found.optimum.converged == best.optimum.converged ? kSame
                            : found.optimum.converged                         ? -1e-3
                                                                              : 1e-3;
      if (found.optimum.at.usable() && found.value() > best.value() + margin) best = found;
    };
    std::size_t tried = 0;
    for (; tried < starts.size(); ++tried) {
      if (tried >= needed && is_settled(best.optimum)) break;
      if (tried > 0 && control_.max_iterations <= 1) break;
      const Solution found = search(starts[tried]);
      const bool agrees = found.optimum.converged && std::abs(found.value() - best.value()) < kSame;
      consider(found);
      if (agrees && is_costly(series_.y.size(), series_.width())) return best;
    }
    if (family_.estimates_dispersion() && !best.family.estimates_dispersion() && tried > 1) {
      for (std::size_t i = 0; i < tried; ++i) {
        const Solution found = climb(family_.poisson(), starts[i].head(series_.width()));
        if (found.value() > best.value() + kSame) consider(search(with_tau(found)));
        consider(found);
      }
    }
    return best;
  }

  FeedbackModel model() const {
    const FeedbackModel plain = series_.model();
    FeedbackModel out = plain;
    out.dynamics = [this](const Vector& theta) {
      Dynamics dynamics = series_.dynamics(natural(theta));
      if (!shares(theta).is_valid()) dynamics.m.setConstant(-1e300);
      return dynamics;
    };
    out.is_sound = [this, plain](const Vector& theta) { return plain.is_sound(natural(theta)); };
    return out;
  }

 private:
  bool is_settled(const Optimum& optimum) const {
    return optimum.converged && !is_flat(optimum, 100.0) &&
           series_.model().is_sound(natural(optimum.theta));
  }

  Solution climb(const Family& family, const Vector& start) {
    const Objective objective = [&](const Vector& theta, Curvature /*curvature*/) {
      const Shares map = shares(theta);
      Evaluation at = map.is_valid() ? likelihood_.evaluate(family, natural(theta)) : Evaluation();
      if (at.usable()) map.pull_back(at, first_);
      return at;
    };
    return {newton(objective, start, control_), family};
  }

  Solution search(const Vector& start) {
    return or_poisson(climb(family_, start), [&](const Family& poisson, const Vector& from) {
      return climb(poisson, from);
    });
  }

  const IngarchSeries& series_;
  Family family_;
  Control control_;
  IngarchLikelihood likelihood_;
  Index first_, lags_;
};

// A constant level, a few structural zeros, and tau.
Vector constant_start(const IngarchSeries& series, const Family& family, const Design& count,
                      const Design& zero) {
  const auto seen = [&](const Vector& x) {
    return series.y.array().isNaN().select(0.0, x).sum() / (!series.y.array().isNaN()).count();
  };
  const double top = series.offset.maxCoeff(), mean = seen(series.y);
  const double level = std::log(mean / seen((series.offset.array() - top).exp())) - top;
  Vector start = level * count.level();
  if (series.is_inflated()) start = append(start, (-2.0 - seen(series.zero_offset)) * zero.level());
  if (!family.estimates_dispersion()) return start;
  return append(start, std::log(family.distribution->alpha_like({mean, 0.3})));
}

// The parameters of the model without lags, with `shares` put in.
Vector with_shares(const IngarchSeries& series, const Vector& theta, const Vector& shares) {
  const Index k = series.x.cols();
  return append(append(theta.head(k), shares), theta.tail(theta.size() - k));
}

// Sums a and b, mostly on the given lag of each.
Vector spread_shares(const IngarchSeries& series, double a, double b, Index on_obs = 0,
                     Index on_mean = 0) {
  const auto spread = [](Index size, double sum, Index on) {
    Vector out = Vector::Constant(size, 0.2 * sum / static_cast<double>(std::max<Index>(size, 1)));
    if (size > 0) out[std::min(on, size - 1)] += 0.8 * sum;
    return out;
  };
  const Index p = static_cast<Index>(series.obs.size());
  return append(spread(p, a, on_obs), spread(series.lag_count() - p, b, on_mean));
}

// Covariates and persistence can each explain a run of high counts, so the starts have the level of
// the `independent` fit or a `constant` one, with short and long memories.
std::vector<Vector> automatic_starts(const IngarchSeries& series, const Vector& independent,
                                     const Vector& constant) {
  std::vector<Vector> starts = {
      with_shares(series, independent, spread_shares(series, 0.3, 0.4)),
      with_shares(series, constant, spread_shares(series, 0.6, 0.3)),
      with_shares(series, constant, spread_shares(series, 0.05, 0.9)),
      with_shares(series, independent, spread_shares(series, 0.1, 0.02)),
      with_shares(series, independent, spread_shares(series, 0.02, 0.96))};
  const Index most = static_cast<Index>(std::max(series.obs.size(), series.mean.size()));
  for (Index j = std::max<Index>(1, most - 4); j < most; ++j) {
    starts.push_back(with_shares(series, independent, spread_shares(series, 0.2, 0.6, 0, j)));
    starts.push_back(with_shares(series, independent, spread_shares(series, 0.2, 0.6, j, j)));
  }
  return starts;
}

// A solution without lags, as one whose shares are all 0.
Solution padded(const IngarchSeries& series, Solution solution) {
  Optimum& optimum = solution.optimum;
  const Index k = series.x.cols(), size = optimum.theta.size(), lags = series.lag_count();
  optimum.theta = with_shares(series, optimum.theta, Vector::Zero(lags));
  if (!optimum.at.usable()) return solution;
  Matrix place = Matrix::Zero(size + lags, size);
  for (Index j = 0; j < size; ++j) place(j < k ? j : j + lags, j) = 1.0;
  optimum.at.gradient = place * optimum.at.gradient;
  optimum.at.information = place * optimum.at.information * place.transpose();
  optimum.at.information.diagonal().segment(k, lags).setOnes();
  return solution;
}

// `count` and `zero` are the bases of the two designs.
Estimate user_estimate(const IngarchSeries& series, Solution solution, const Matrix& count,
                       const Matrix& zero, double flat) {
  Vector& theta = solution.optimum.theta;
  const Index k = series.x.cols(), lags = series.lag_count(), taus = theta.size() - series.width();
  for (Index j = k; j < k + lags && solution.optimum.at.usable(); ++j) {
    const double information = solution.optimum.at.information(j, j);
    if (theta[j] * theta[j] * std::max(information, 1.0) < kSame) theta[j] = 0.0;
  }
  const Shares shares(theta.segment(k, lags));
  const Matrix basis = block_diagonal(block_diagonal(count, shares.jacobian()),
                                      block_diagonal(zero, Matrix::Identity(taus, taus)));
  Estimate out = make_estimate(solution, basis, flat);
  out.parameters.segment(count.rows(), lags) = shares.values();
  for (Index j = count.rows(); j < count.rows() + lags; ++j) {
    // A share's range is bounded, so only at an end of it does it lack a standard error.
    const double share = out.parameters[j];
    if (share == 0.0 || share > 1.0 - kSame) out.unbounded[j] = 1.0;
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
  const Design count = orthonormalise(series.x), zero = orthonormalise(series.z);
  IngarchSeries unlagged = series;
  unlagged.obs.clear();
  unlagged.mean.clear();
  const Vector constant = constant_start(series, family, count, zero);
  const Index k = count.basis().rows(), lags = series.lag_count();
  const bool gaps = series.has_gaps();
  IngarchSearch search(series, family, gaps ? Control{200, 1e-2, control.runtime} : control);
  std::vector<Vector> working;
  for (const Vector& start : starts) {
    const Vector head = append(count.to_gamma(start.head(k)), start.segment(k, lags));
    const Vector tail = append(zero.to_gamma(start.segment(k + lags, zero.basis().rows())),
                               start.tail(family.estimates_dispersion() ? 1 : 0));
    working.push_back(append(head, tail));
  }
  const auto estimate = [&](const Solution& solution, double flat) {
    return user_estimate(series, solution, count.basis(), zero.basis(), flat);
  };
  if (lags == 0) {
    working.push_back(constant);
    return {estimate(search.run(working, working.size()), kFlat), 0, 0.0};
  }

  IngarchSearch regression(unlagged, family, control);
  std::optional<Solution> independent;
  Vector level = constant;
  if (unlagged.width() > 1) {
    independent = regression.run({constant}, 1);
    level = regression.with_tau(*independent);
  }
  const Span zero_terms = {series.x.cols(), series.z.cols()};
  const auto with_zero_terms = [&](Vector theta, const Vector& terms) {
    theta.segment(zero_terms.first, zero_terms.size) = terms;
    return theta;
  };
  // A zero part that has run off could not come back.
  const Vector own = zero_terms.of(level), near = own * (6.0 / std::max(own.norm(), 6.0));
  for (const Vector& start : automatic_starts(series, with_zero_terms(level, near), constant)) {
    working.push_back(start);
  }
  if (series.is_inflated()) {
    // The zeros may be the zero part's work, or that of a low mean.
    const Vector few = zero_terms.of(constant), shares = spread_shares(series, 0.4, 0.3);
    for (const Vector& start : {with_zero_terms(level, few), with_zero_terms(constant, near),
                                with_zero_terms(constant, -0.5 * few), level}) {
      working.push_back(with_shares(series, start, shares));
    }
  }
  for (Vector& start : working) start = search.start_at(start);
  GapSolution best = {
      search.run(working, series.y.size() < 1000 ? working.size() : starts.size() + 1), 0, 0.0};
  if (zero_terms.size > 1 && series.y.size() < 1000 && control.max_iterations > 1) {
    // A steeper zero part can single out a run of zeros.
    Vector steeper = search.with_tau(best.solution);
    steeper.tail(steeper.size() - series.zero_position()).head(zero_terms.size) *= 4.0;
    const Solution other = search.run({steeper}, 1);
    if (other.optimum.converged && other.value() > best.solution.value() + kSame)
      best.solution = other;
  }
  if (gaps) {
    // The plain recursion has surveyed the starts, and the summed likelihood climbs from its best.
    working.resize(starts.size() + 3);
    working[starts.size() + 1] = working[starts.size()];
    working[starts.size()] = search.start_at(search.natural(search.with_tau(best.solution)));
    best = climb_through_gaps(search.model(), family, working, control);
  }
  // Without any a, the b do nothing, and so are 0.
  const Optimum& found = best.solution.optimum;
  if (!found.converged || !search.model().is_sound(found.theta)) {
    if (!independent) independent = regression.run({constant}, 1);
    const double gain = found.at.value - independent->value();
    if (independent->optimum.converged && gain < kSame && (found.converged || gain > -1e-3)) {
      return {estimate(padded(series, *independent), kFlat), 0, 0.0};
    }
  }
  return {estimate(best.solution, gaps ? kRoughlyFlat : kFlat), best.nodes, best.error};
}

}  // namespace tallyfit
