#include "laplace/engine.h"

#include <utility>

#include "core/third_terms.h"

namespace tallyfit {
namespace {

// Where H is nearly singular, a step that is short by the decrement can change log |H| by far more
// than this, which no first-order correction can follow.
constexpr double kLargestLastStepGain = 0.5;

double dot(const RowValues& a, const RowValues& b) {
  double sum = 0.0;
  for (const Part part : kParts) {
    if (a[part].size() > 0 && b[part].size() > 0) sum += a[part].dot(b[part]);
  }
  return sum;
}

void add_to(RowValues& sum, const RowValues& values) {
  for (const Part part : kParts) {
    if (values[part].size() == 0) continue;
    if (sum[part].size() == 0) sum[part].setZero(values[part].size());
    sum[part] += values[part];
  }
}

}  // namespace

LaplaceEngine::LaplaceEngine(const SortedRows& rows, Prior& prior, Factor& factor,
                             const Runtime& runtime)
    : rows_(rows),
      prior_(prior),
      factor_(factor),
      runtime_(runtime),
      mode_(rows, prior, factor, runtime) {}

bool LaplaceEngine::find_mode(const Observation& model, const Vector& theta, const ModeStart& start,
                              double tolerance) {
  if (!prior_.set_parameters(theta.tail(prior_.parameters()))) return false;
  return mode_.find(model, theta, start, tolerance);
}

Evaluation LaplaceEngine::evaluate(const Observation& model, const Vector& theta,
                                   const ModeStart& start, double tolerance) {
  if (!find_mode(model, theta, start, tolerance)) return {};
  const Vector& x = mode_.effects();
  const RowValues& score = mode_.terms().slope;
  factor_.invert(mode_.terms(), inverse_);
  find_determinant_slopes();

  mean_shift_ = factor_.solve(prior_.from_predictors(determinant_slopes_));
  // By how much log |H| changes the value on the search's last step.
  const double last_step_gain = mean_shift_.dot(mode_.gradient());
  if (!(std::abs(last_step_gain) < kLargestLastStepGain)) return {};
  // If that step is still to take, it is taken with r, to first order.
  mean_shift_ += mode_.untaken_step();
  const Vector& r = mean_shift_;

  RowValues& q = adjusted_score_;
  for_each_part(model, [&](Part part) { q[part] = score[part] + determinant_slopes_[part]; });
  prior_.to_predictors(r, runtime_, shifted_);
  mode_.add_slope_changes(shifted_, q);

  const Vector prior_slopes = prior_.map_slopes(q, x) + prior_.map_slopes(score, r) +
                              prior_.precision_slopes(x, x + 2.0 * r) + inverse_.determinant_slopes;
  const double determinants = 0.5 * (prior_.log_determinant() - mode_.log_determinant());
  Evaluation out = Evaluation::zero(theta.size());
  out.value = mode_.value() + last_step_gain + determinants;
  out.gradient = append(coefficient_slopes(q), prior_slopes);
  return out;
}

void LaplaceEngine::find_determinant_slopes() {
  const Observation& model = mode_.model();
  const Parts<bool> wanted = for_parts([&](Part part) { return prior_.has_effects(part); });
  for_each_part(model, [&](Part part) { determinant_slopes_[part].setZero(rows_.rows()); });
  // A row costs about as much as the cross-products of so many columns.
  constexpr Index kRowWidth = 8;
  share_blocks(rows_.rows(), kRowWidth, runtime_, [&](Index first, Index count) {
    ThirdTerms third;
    third_terms(model, block_at(rows_.y.data(), first, count), mode_.predictors_at(first, count),
                wanted, third);
    for_parts_with_effects(prior_, [&](Part a) {
      for_parts_with_effects(prior_, [&](Part b) {
        Block scale = 0.5 * block_at(inverse_.covariance(a, b).data(), first, count);
        if (rows_.weights.size() > 0) scale *= block_at(rows_.weights.data(), first, count);
        for_each_part(model, [&](Part c) {
          determinant_slopes_[c].segment(first, count).array() += scale * third(a, b, c);
        });
      });
    });
  });
}

// X' slopes, for each part.
Vector LaplaceEngine::coefficient_slopes(const RowValues& slopes) const {
  const Parts<Span> spans = rows_.layout(mode_.model());
  const Batch all = {0, rows_.groups(), 0, rows_.rows()};
  Vector out = Vector::Zero(spans.dispersion.end());
  for_each_part(mode_.model(), [&](Part part) {
    rows_.project(part, all, slopes[part].data(), out.data() + spans[part].first);
  });
  return out;
}

// For the columns V, it is V' (W - W Z H^-1 Z' W) V.
Matrix LaplaceEngine::average_information(const std::vector<RowValues>& variates) const {
  const Parts<Span> spans = rows_.layout(mode_.model());
  const Index coefficients = spans.dispersion.end();
  const Index size = coefficients + static_cast<Index>(variates.size());
  const auto column = [&](Index j) {
    if (j >= coefficients) return variates[j - coefficients];
    RowValues values;
    for (const Part part : kParts) {
      const Index own = j - spans[part].first;
      if (own >= 0 && own < spans[part].size) values[part] = rows_.x[part].col(own);
    }
    return values;
  };
  const double cost = 20.0 * static_cast<double>(rows_.rows());

  // How the mode answers a change of the predictors by each column.
  Matrix mode_changes(prior_.size(), size);
  run_tasks(size, cost, runtime_, [&](Index j) {
    mode_changes.col(j) = prior_.from_predictors(mode_.slope_changes(column(j)));
  });
  mode_changes = factor_.solve(std::move(mode_changes));

  Matrix out(size, size);
  run_tasks(size, cost, runtime_, [&](Index j) {
    RowValues change;
    prior_.to_predictors(mode_changes.col(j), Runtime(), change);
    add_to(change, column(j));
    const RowValues slopes = mode_.slope_changes(change);
    out.col(j).head(coefficients) = -coefficient_slopes(slopes);
    for (Index k = coefficients; k < size; ++k) {
      out(k, j) = -dot(variates[k - coefficients], slopes);
    }
  });
  return 0.5 * (out + out.transpose());
}

}  // namespace tallyfit
