#include "regression/levels.h"

#include <utility>

#include "core/linalg.h"
#include "core/search_policy.h"
#include "regression/starts.h"

namespace tallyfit {
namespace {

// A column is constant within the levels if centring leaves less than this fraction of its length,
// as for aliasing in a Design.
constexpr double kLeastWithinLevels = 1e-10;
// The intercepts are found to this Newton decrement, so that even thousands of levels leave the
// whole within kSameMaximum of its value.
constexpr double kInterceptTolerance = 1e-10;
// Intercepts follow their slopes by at most this much, as the slopes hold only nearby.
constexpr double kLongestExtrapolation = 1.0;

// The starts. Added to each level's count, this keeps the log of its rate finite.
constexpr double kAddedCount = 0.3;
// Under zero inflation a zero may be structural, so only this much of its exposure counts.
constexpr double kZeroExposure = 0.3;
// Keeps the rate finite where there is no exposure.
constexpr double kLeastExposure = 1e-300;
constexpr double kFirstZeta = -1.0;

}  // namespace

LevelProfile::LevelProfile(const RegressionData& data, const Grouping& grouping,
                           const Parts<LevelPlaces>& places, const Observation& model,
                           const Runtime& runtime)
    : runtime_(runtime),
      rows_(grouping, data.y, data.weights),
      scale_(SearchPolicy::for_weights(data.weights, data.rows).scale) {
  for_each_part(model, [&](Part part) {
    if (!places[part].levels.empty()) parts_.push_back(part);
  });
  find_absent(places);
  // An intercept that is not there stays at 0, under a prior of its own.
  precision_ = absent_;
  mean_.setZero(intercepts(), levels());
  rows_.shares_tau = !data.columns.dispersion && data.offsets.dispersion == nullptr;
  for_each_part(model, [&](Part part) { add_others(part, data); });
}

void LevelProfile::find_absent(const Parts<LevelPlaces>& places) {
  absent_.resize(intercepts(), levels());
  for (Index g = 0; g < levels(); ++g) {
    const Index size = rows_.size_of(g);
    const bool weighted = rows_.weights.size() > 0;
    const bool empty =
        weighted ? rows_.weights.segment(rows_.first[g], size).sum() == 0.0 : size == 0;
    for (Index s = 0; s < intercepts(); ++s) {
      const bool has_column = places[parts_[s]].levels[g] >= 0;
      absent_(s, g) = has_column && !empty ? 0.0 : 1.0;
    }
  }
}

// Sorts the part's other columns, centres them if it has the factor, and makes them orthonormal.
void LevelProfile::add_others(Part part, const RegressionData& data) {
  Matrix& x = rows_.x[part];
  if (data.columns[part]) {
    x = rows_.sorted(*data.columns[part], runtime_);
  } else {
    x.setOnes(data.rows, 1);
  }
  rows_.offset[part] = rows_.sorted(data.offsets[part]);
  Others& own = others_[part];
  own.sizes = x.colwise().norm() / std::sqrt(data.rows);
  own.means.setZero(levels(), x.cols());
  const auto found = std::find(parts_.begin(), parts_.end(), part);
  if (found != parts_.end()) centre(part, found - parts_.begin());
  const double* weights = data.weights == nullptr ? nullptr : rows_.weights.data();
  const Design design({column_pointers(x), data.rows, nullptr}, weights, runtime_);
  own.basis = design.basis();
  own.inverse_basis = design.inverse_basis();
  own.level = design.level();
  if (design.columns().storage == nullptr) {
    transform_columns(x, design.to_columns(), runtime_);
  } else {
    x = design.orthonormal();
  }
}

void LevelProfile::centre(Part part, Index intercept) {
  Matrix& x = rows_.x[part];
  run_tasks(x.cols(), 4.0 * static_cast<double>(x.rows()), runtime_, [&](Index j) {
    for (Index g = 0; g < levels(); ++g) {
      if (!is_active(intercept, g)) continue;
      auto own = x.col(j).segment(rows_.first[g], rows_.size_of(g));
      // About its first value, so that a column that is constant here leaves exactly nothing.
      const double origin = own[0];
      own.array() -= origin;
      double mean = 0.0;
      if (rows_.weights.size() == 0) {
        mean = own.mean();
      } else {
        const auto weights = rows_.weights.segment(rows_.first[g], own.size());
        mean = own.dot(weights) / weights.sum();
      }
      own.array() -= mean;
      others_[part].means(g, j) = origin + mean;
    }
    if (x.col(j).norm() < kLeastWithinLevels * others_[part].sizes[j] * std::sqrt(x.rows())) {
      x.col(j).setZero();
    }
  });
}

// The log of the response over its exposure for each level, and last for the rows that have no
// intercept in the count part. That is 0 if there are none.
Eigen::ArrayXd LevelProfile::log_rates(const Observation& model) const {
  const bool binary = model.zeros == Zeros::kBinary || model.zeros == Zeros::kCensored;
  const Vector& offset = rows_.offset.count;
  const double top = offset.size() == 0 ? 0.0 : offset.maxCoeff();
  const Index rest = levels();
  Eigen::ArrayXd responses = Eigen::ArrayXd::Zero(levels() + 1);
  Eigen::ArrayXd exposures = responses;
  for (Index g = 0; g < levels(); ++g) {
    const Index own = parts_.front() == Part::kCount && is_active(0, g) ? g : rest;
    for (Index i = rows_.first[g]; i < rows_.first[g + 1]; ++i) {
      const double y = rows_.y[i];
      const double counted = model.has(Part::kZero) && y == 0.0 ? kZeroExposure : 1.0;
      const double exposure = offset.size() == 0 ? 1.0 : std::exp(offset[i] - top);
      responses[own] += rows_.weight(i) * (binary ? std::min(y, 1.0) : y);
      exposures[own] += rows_.weight(i) * counted * exposure;
    }
  }
  const Eigen::ArrayXd rates = (responses + kAddedCount * scale_) / (exposures + kLeastExposure);
  Eigen::ArrayXd logs = rates.log().min(kEtaLimit) - top;
  if (!(exposures[rest] > 0.0)) logs[rest] = 0.0;
  return logs;
}

Vector LevelProfile::start_afresh(const Observation& model) {
  const Eigen::ArrayXd logs = log_rates(model);
  mean_.setZero();
  for (Index s = 0; s < intercepts(); ++s) {
    for (Index g = 0; g < levels(); ++g) {
      if (is_active(s, g)) mean_(s, g) = parts_[s] == Part::kCount ? logs[g] : kFirstZeta;
    }
  }
  start_from(mean_);
  return join({logs[levels()] * others_.count.level, kFirstZeta * others_.zero.level,
               kFirstTau * others_.dispersion.level});
}

void LevelProfile::start_from(Matrix u) {
  best_.u = std::move(u);
  best_value_ = -kInfinity;
}

void LevelProfile::hold_levels(double precision) {
  precision_ = absent_.array() + precision * scale_ * (1.0 - absent_.array());
  best_value_ = -kInfinity;
}

SplitInformation LevelProfile::level_information(Index level) const {
  const MatrixView information(state_.information.col(level).data(), intercepts(), intercepts());
  return split_information(information, scale_ * kFlatInformation);
}

void LevelProfile::recall_flat_levels(const Matrix& u) {
  Matrix start = state_.u;
  for (Index g = 0; g < levels(); ++g) {
    if (level_information(g).flat.size() > 0) start.col(g) = u.col(g);
  }
  start_from(start);
}

// Finds the intercepts of a batch of levels, and adds their terms of the profile likelihood. The
// sum holds the Hessian.
void LevelProfile::add_batch(const Observation& model, const Vector& theta, Batch batch,
                             Curvature curvature, Modes& modes, Evaluation& sum) {
  const Index q = intercepts();
  const Parts<Span> spans = rows_.layout(model);
  const std::vector<Index> groups = groups_of(batch);
  Matrix loadings(batch.rows, q);
  std::vector<GroupJob> jobs;
  for (const Index g : groups) {
    loadings.middleRows(rows_.first[g] - batch.first, rows_.size_of(g)).rowwise() =
        (1.0 - absent_.col(g).array()).matrix().transpose();
    jobs.push_back({g, 1, modes.u_of(g)});
  }
  GroupTerms terms(model, rows_, theta, batch, std::move(loadings), parts_);
  find_modes(terms, groups, {&mean_, &precision_}, kInterceptTolerance * scale_, modes);
  const LongTerms& at = terms.evaluate(jobs, curvature);
  for_each_part(model, [&](Part part) {
    rows_.project(part, batch, at.slope[part].data(), sum.gradient.data() + spans[part].first);
  });
  for_each_pair(model, [&](Part a, Part b) {
    rows_.add_products(spans, a, b, batch, at.curvature(a, b).data(), sum.information);
  });

  // Each level's intercepts are eliminated in turn.
  Matrix cross(theta.size(), q);
  Matrix information(q, q);
  Vector gradient(q);
  for (const GroupJob& job : jobs) {
    const Index g = job.group;
    information = precision_.col(g).asDiagonal();
    const Vector away = modes.u.col(g) - mean_.col(g);
    gradient = -precision_.col(g).cwiseProduct(away);
    sum.value += 0.5 * gradient.dot(away);
    sum.value += terms.add_derivatives(job, gradient.data(), information.data());
    mirror_lower(information);
    cross.setZero();
    for (Index s = 0; s < q; ++s) {
      if (!is_active(s, g)) continue;
      for_each_part(model, [&](Part part) {
        rows_.project(part, {g, g + 1, rows_.first[g], rows_.size_of(g)},
                      at.curvature(part, parts_[s]).data() + job.at,
                      cross.col(s).data() + spans[part].first);
      });
    }
    state_.information.col(g) = VectorView(information.data(), q * q);
    const Matrix inverse = split_information(information, scale_ * kFlatInformation).inverse;
    const Matrix slopes = inverse.lazyProduct(cross.transpose());
    sum.gradient += slopes.transpose().lazyProduct(gradient);
    sum.information += cross.lazyProduct(slopes);
    state_.slopes.middleRows(g * q, q) = slopes;
  }
}

Evaluation LevelProfile::evaluate(const Observation& model, const Vector& theta,
                                  Curvature curvature) {
  const Index q = intercepts();
  Modes modes(q, levels());
  modes.u = best_.u;
  if (std::isfinite(best_value_)) {
    const Vector move = best_.slopes * (theta - best_.theta);
    modes.u += MatrixView(move.data(), q, levels())
                   .cwiseMax(-kLongestExtrapolation)
                   .cwiseMin(kLongestExtrapolation);
  }
  state_ = {theta, {}, Matrix(q * q, levels()), Matrix(q * levels(), theta.size())};
  const double cost = 100.0 + static_cast<double>(theta.size() * theta.size());
  Evaluation out = rows_.sum(
      cost, Evaluation::zero(theta.size()), runtime_,
      [&](Batch batch, Evaluation& sum) { add_batch(model, theta, batch, curvature, modes, sum); });
  mirror_lower(out.information);
  out.information *= -1.0;
  state_.u = std::move(modes.u);
  if (out.usable() && out.value >= best_value_) {
    best_ = state_;
    best_value_ = out.value;
  }
  return out;
}

}  // namespace tallyfit
