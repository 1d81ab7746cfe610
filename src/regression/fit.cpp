#include "regression/fit.h"

#include "regression/penalty.h"
#include "regression/search.h"
#include "regression/starts.h"
#include "regression/wide_limit.h"

namespace tallyfit {
namespace {

// Another maximum is worth reporting if its log-likelihood differs by more than this.
constexpr double kDistinct = 100.0 * kSameMaximum;
// The moment equations are solved less closely than a likelihood's, so one without a root stops
// with more curvature left.
constexpr double kFlatMomentInformation = 10.0 * kFlatInformation;

// Without a branch, which would be mispredicted at many of the zeros.
std::vector<Index> positive_rows(const RegressionData& data) {
  std::vector<Index> rows(data.rows);
  Index count = 0;
  for (Index i = 0; i < data.rows; ++i) {
    rows[count] = i;
    count += static_cast<Index>(data.y[i] > 0.0);
  }
  rows.resize(count);
  return rows;
}

}  // namespace

Sample make_sample(Zeros zeros, const RegressionData& data, const Runtime& runtime) {
  Sample sample = {data.rows, data.y, data.weights, {}, {}};
  for (const Part part : kParts) {
    sample.parts[part].offset = data.offsets[part];
  }
  std::vector<Index> positive;
  if (zeros == Zeros::kTruncated) {
    positive = positive_rows(data);
    sample = sample.gather_vectors(positive);
  }
  for (const Part part : kParts) {
    const std::optional<Columns>& x = data.columns[part];
    Design& design = sample.parts[part].design;
    if (!x) {
      design = Design::constant();
    } else if (part != Part::kCount && x->data == data.columns.count->data) {
      design = sample.parts.count.design;
    } else {
      design = Design(zeros == Zeros::kTruncated ? x->gather(positive, runtime) : *x,
                      sample.weights, runtime);
    }
  }
  return sample;
}

Optimum best_maximum(const Observation& model, const Sample& sample, const Control& control) {
  Solution found = Search(sample, run_newton, control).run(model, {});
  if (model.family.estimates_dispersion() && !found.family.estimates_dispersion()) {
    found.optimum.theta = with_tau(sample, found.optimum.theta, kRestartTau);
  }
  return found.optimum;
}

RegressionFit fit_regression(const Observation& model, const Sample& sample,
                             const std::string& method, const Vector& start,
                             const Control& control) {
  const auto estimate = [&](const Solution& solution, double flat_threshold) {
    const Matrix basis = across_parts(model.with(solution.family), sample, &Design::basis);
    return make_estimate(solution, basis, flat_threshold);
  };
  if (method == "moments") {
    const Solution root = {solve_moments(model, sample, control), model.family};
    return {estimate(root, kFlatMomentInformation), kNaN};
  }
  Search search(sample, find_method(method), control);
  Vector working;
  if (start.size() > 0) working = across_parts(model, sample, &Design::inverse_basis) * start;
  Solution solution = search.run(model, working);
  if (sample.penalty != Penalty::kNone) {
    const Observation found = model.with(solution.family);
    const double penalised = solution.value();
    Evaluation& at = solution.optimum.at;
    if (at.usable()) {
      const Vector& theta = solution.optimum.theta;
      at.value = log_likelihood(found, sample, theta, Curvature::kNone, control.runtime).value;
      // Away from the likelihood's own maximum, the observed information need not be positive.
      at.information = expected_information(found, sample, theta, control.runtime);
    }
    return {estimate(solution, search.flat_threshold()), kNaN, penalised, sample.penalty};
  }
  const std::optional<Estimate> limit =
      follow_to_wide_limit(model, sample, solution, control, search.flat_threshold());
  if (limit) return {*limit, kNaN};
  // glm() and glm.nb() report the expected information, which for the Poisson is the observed one.
  if (model.zeros == Zeros::kPlain && !solution.family.is_poisson()) {
    solution.optimum.at =
        log_likelihood(model.with(solution.family), sample, solution.optimum.theta,
                       Curvature::kExpected, control.runtime);
  }
  RegressionFit out = {estimate(solution, search.flat_threshold()), kNaN};
  if (search.supremum() > solution.value() + kDistinct) out.supremum = search.supremum();
  const double finite = search.finite_maximum();
  if (!out.estimate.unbounded.isZero() && std::isfinite(finite) &&
      finite < solution.value() - kDistinct) {
    out.finite_maximum = finite;
  }
  return out;
}

RegressionFit fit_with_either_penalty(const Observation& model, Sample sample,
                                      const std::string& method, const Vector& start,
                                      const Control& control) {
  const bool inflated = model.has(Part::kZero);
  if (!inflated || positives_suffice(sample, control.runtime)) {
    sample.penalty = Penalty::kExpected;
    RegressionFit fit = fit_regression(model, sample, method, start, control);
    if (!inflated) return fit;
    const Observation found = model.with(model.family.fixed_at(fit.estimate.held_dispersion));
    const Vector& values = fit.estimate.parameters;
    const Vector theta = across_parts(found, sample, &Design::inverse_basis) *
                         Vector(values.array().isNaN().select(0.0, values));
    if (!reaches_cap(found, sample, theta)) return fit;
  }
  sample.penalty = Penalty::kComplete;
  return fit_regression(model, sample, method, start, control);
}

}  // namespace tallyfit
