#include "laplace/mode.h"

#include <utility>

#include "core/rounding.h"

namespace tallyfit {
namespace {

constexpr int kMostSteps = 400;
constexpr int kMostHalvings = 40;
// The last factor is made where the decrement is foreseen to be below the tolerance. It may miss by
// this ratio, as another factor would cost too much.
constexpr double kToleranceMiss = 100.0;
// A step that promises less than the first cannot be judged by the value, which rounding blurs. It
// is taken unless it loses more than the second.
constexpr double kSmallDecrement = 1e-5;
constexpr double kBlurredLoss = 1e-3;
// Newton's method converges quadratically, so a small decrement that has not fallen by this ratio
// since the last factor is all rounding.
constexpr double kStalledRatio = 0.1;
// Armijo's rule: the share of its promised gain that a step must have.
constexpr double kSufficientGain = 0.1;
// The quadratic model of exp(eta) is no guide to longer steps of a predictor.
constexpr double kLongestStep = 4.0;
// With a cheap factor the time goes on the passes over the rows, so none is spent on the length or
// the direction of its steps. It is renewed unless they cut the decrement by this ratio, and
// wherever that is so large that W will change much.
constexpr double kCheapFactorFall = 0.01;
constexpr double kFarDecrement = 1e3;
// A costly one is kept at this slower ratio, for so many steps at least and at most. Conjugate
// gradients start slowly.
constexpr double kCostlyFactorFall = 0.3;
constexpr int kLeastStepsPerFactor = 3;
constexpr int kMostStepsPerFactor = 8;
// Fewer rows are not worth a second thread.
constexpr Index kLeastSharedRows = 5000;

struct RowSums {
  double loglik = 0.0;
  double count_information = 0.0;

  RowSums& operator+=(const RowSums& other) {
    loglik += other.loglik;
    count_information += other.count_information;
    return *this;
  }
};

}  // namespace

Mode::Mode(const SortedRows& rows, const Prior& prior, Factor& factor, const Runtime& runtime)
    : rows_(rows), prior_(prior), factor_(factor), runtime_(runtime) {
  if (rows.rows() < kLeastSharedRows) runtime_.threads = 1;
  for_parts_with_effects(prior, [&](Part part) {
    predictors_[part].resize(rows.rows());
    origin_[part].resize(rows.rows());
  });
}

bool Mode::find(const Observation& model, const Vector& theta, const ModeStart& start,
                double tolerance) {
  set_fixed_predictors(model, theta);
  terms_.reserve(model, rows_.rows(), true);
  // The search has no use for the derivatives in a shared dispersion, which are the costly ones.
  const bool holds_dispersion = model.has(Part::kDispersion) && rows_.shares_tau;
  model_ = model;
  if (holds_dispersion) {
    const double tau = std::min(fixed_.dispersion[0], kEtaLimit);
    model_.family = model.family.fixed_at(std::exp(tau));
  }

  effects_ = start.effects;
  if (effects_.size() == 0) effects_.setZero(prior_.size());
  if (start.predictors.count.size() > 0) {
    try_step_from(start.predictors);
  } else {
    move_to(effects_);
  }
  const bool found = std::isfinite(value_) && climb(tolerance);
  model_ = model;
  if (!found) {
    has_factor_ = false;
    return false;
  }
  if (holds_dispersion && !std::isfinite(evaluate_rows(predictors_, 0.0))) return false;
  value_ += 0.5 * gradient_.dot(step_);
  if (factor_.is_costly()) take_last_step();
  return true;
}

// It is taken on the quadratic model itself, as with counts in the millions the rounding of the
// predictors alone would blur the score.
void Mode::take_last_step() {
  prior_.to_predictors(step_, runtime_, change_);
  add_slope_changes(change_, terms_.slope);
  effects_ += step_;
  step_.setZero();
}

void Mode::set_fixed_predictors(const Observation& model, const Vector& theta) {
  const auto is_shared = [&](Part part) { return part == Part::kDispersion && rows_.shares_tau; };
  for (const Part part : kParts) {
    if (!model.has(part)) {
      fixed_[part].resize(0);
    } else if (is_shared(part)) {
      fixed_[part] = rows_.layout(model)[part].of(theta);
    } else {
      fixed_[part].resize(rows_.rows());
    }
  }
  constexpr double kRowCost = 10.0;
  rows_.share(kRowCost, runtime_, [&](Batch batch) {
    const RowValues own = rows_.predictors(model, theta, batch);
    for_each_part(model, [&](Part part) {
      if (!is_shared(part)) fixed_[part].segment(batch.first, batch.rows) = own[part];
    });
  });
}

Parts<Block> Mode::predictors_at(Index first, Index count) const {
  return for_parts([&](Part part) -> Block {
    if (predictors_[part].size() > 0) return block_at(predictors_[part].data(), first, count);
    if (fixed_[part].size() < rows_.rows()) return fixed_[part].array();
    return block_at(fixed_[part].data(), first, count);
  });
}

// Moves the predictors to origin + length * change, and returns the log-likelihood there.
double Mode::evaluate_rows(const RowValues& origin, double length) {
  const auto add_block = [&](Index first, Index count, RowSums& sums) {
    for_parts_with_effects(prior_, [&](Part part) {
      auto moved = predictors_[part].segment(first, count);
      moved = origin[part].segment(first, count);
      if (length != 0.0) moved += length * change_[part].segment(first, count);
    });
    RowTerms block;
    row_terms(model_, block_at(rows_.y.data(), first, count), predictors_at(first, count),
              Curvature::kObserved, block);
    const double* weights = rows_.weights.size() == 0 ? nullptr : &rows_.weights[first];
    terms_.put(model_, first, block, weights, true);
    const Vector& curvature = terms_.curvature(Part::kCount, Part::kCount);
    sums.loglik += terms_.value.segment(first, count).sum();
    sums.count_information += curvature.segment(first, count).cwiseAbs().sum();
  };
  const RowSums sums = sum_blocks(rows_.rows(), 1, RowSums(), runtime_, add_block);
  count_information_ = sums.count_information;
  return sums.loglik;
}

void Mode::move_to(Vector effects) {
  effects_ = std::move(effects);
  prior_.to_predictors(effects_, runtime_, change_);
  value_ = evaluate_rows(fixed_, 1.0) - 0.5 * effects_.dot(prior_.precision_times(effects_));
  factor_is_current_ = false;
}

// Moves to the better of the present effects and a step of weighted least squares from `guess`.
void Mode::try_step_from(const RowValues& guess) {
  evaluate_rows(guess, 0.0);
  refactor();
  RowValues back_to_fixed;
  for_parts_with_effects(prior_,
                         [&](Part part) { back_to_fixed[part] = fixed_[part] - guess[part]; });
  RowValues slopes = terms_.slope;
  add_slope_changes(back_to_fixed, slopes);
  const Vector stepped = factor_.solve(prior_.from_predictors(slopes));

  const Vector given = effects_;
  move_to(given);
  const double given_value = value_;
  move_to(stepped);
  if (value_ < given_value || !std::isfinite(value_)) move_to(given);
}

void Mode::refactor() {
  log_determinant_ = factor_.compute(terms_);
  has_factor_ = true;
  factor_is_current_ = true;
}

// The length at which the quadratic model peaks along a direction with the slope `rise`, but no
// more than moves a predictor by kLongestStep.
double Mode::first_length(const Vector& direction, double rise) const {
  double length = 1.0;
  if (!factor_is_current_ && factor_.is_costly()) {
    double curvature = direction.dot(prior_.precision_times(direction));
    for_parts_with_effects(prior_, [&](Part a) {
      for_parts_with_effects(prior_, [&](Part b) {
        curvature -= terms_.curvature(a, b).cwiseProduct(change_[a]).dot(change_[b]);
      });
    });
    if (curvature > 0.0) length = rise / curvature;
  }
  if (length * rise <= 1.0) return length;
  for_parts_with_effects(prior_, [&](Part part) {
    length = std::min(length, kLongestStep / change_[part].cwiseAbs().maxCoeff());
  });
  return length;
}

// Halves a step along the direction until it climbs. On false, the point is as it was.
bool Mode::advance(const Vector& direction) {
  const double rise = gradient_.dot(direction);
  if (!(rise > 0.0)) return false;
  prior_.to_predictors(direction, runtime_, change_);
  const double noise = rounding();
  double length = first_length(direction, rise);
  std::swap(origin_, predictors_);
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    Vector trial = effects_ + length * direction;
    const double value =
        evaluate_rows(origin_, length) - 0.5 * trial.dot(prior_.precision_times(trial));
    const double promise = length * rise;
    const double needed = promise < kSmallDecrement ? -kBlurredLoss : kSufficientGain * promise;
    if (value - value_ > needed - noise) {
      effects_ = std::move(trial);
      value_ = value;
      factor_is_current_ = false;
      return true;
    }
    length *= 0.5;
  }
  evaluate_rows(origin_, 0.0);
  return false;
}

bool Mode::climb(double tolerance) {
  const bool costly = factor_.is_costly();
  Vector direction;
  Vector last_step;
  double last_decrement = kInfinity;
  double last_exact_decrement = kInfinity;
  int steps = 0;  // with the present factor
  bool renew = !has_factor_;
  for (int i = 0; i < kMostSteps; ++i) {
    gradient_ = prior_.from_predictors(terms_.slope) - prior_.precision_times(effects_);
    if (!gradient_.allFinite()) return false;
    const double goal = reachable_tolerance(tolerance, count_information_);
    if (!renew) {
      step_ = factor_.solve(gradient_);
      const double rough_decrement = gradient_.dot(step_);
      const bool poor =
          rough_decrement > std::min(kCheapFactorFall * last_decrement, kFarDecrement);
      // The search can end only where H is factored.
      renew = !(rough_decrement > goal) || (poor && !costly);
    }
    if (renew) {
      refactor();
      steps = 0;
      step_ = factor_.solve(gradient_);
    }
    const double decrement = gradient_.dot(step_);
    if (!std::isfinite(decrement)) return false;

    const bool is_small = decrement < kSmallDecrement;
    if (renew) {
      const bool stalled = is_small && decrement > kStalledRatio * last_exact_decrement;
      if (decrement < kToleranceMiss * goal || stalled) return std::isfinite(log_determinant_);
      last_exact_decrement = decrement;
    }

    // Polak and Ribiere's direction.
    const bool conjugate = costly && steps > 0;
    const double memory = conjugate ? (decrement - gradient_.dot(last_step)) / last_decrement : 0.0;
    direction = memory > 0.0 ? Vector(step_ + memory * direction) : step_;
    const bool moved = advance(direction);
    if (!moved && renew) return is_small && std::isfinite(log_determinant_);

    // To spare a solve with a costly factor, the next decrement is taken to fall as this one has.
    const double fall = steps == 0 ? 1.0 : decrement / last_decrement;
    ++steps;
    const bool slow = steps >= kLeastStepsPerFactor && fall > kCostlyFactorFall;
    const bool worn_out = slow || steps >= kMostStepsPerFactor;
    renew = !moved || (costly && (decrement * fall < goal || worn_out));
    last_step = step_;
    last_decrement = decrement;
  }
  return false;
}

double Mode::rounding() const { return value_rounding(value_, count_information_); }

void Mode::add_slope_changes(const RowValues& change, RowValues& slopes) const {
  for_each_part(model_, [&](Part a) {
    for_each_part(model_, [&](Part b) {
      if (change[b].size() > 0) slopes[a] += terms_.curvature(a, b).cwiseProduct(change[b]);
    });
  });
}

RowValues Mode::slope_changes(const RowValues& change) const {
  RowValues slopes;
  for_each_part(model_, [&](Part part) { slopes[part].setZero(rows_.rows()); });
  add_slope_changes(change, slopes);
  return slopes;
}

}  // namespace tallyfit
