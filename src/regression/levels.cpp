#include "regression/levels.h"

#include "core/linalg.h"
#include "regression/starts.h"

namespace tallyfit {

std::pair<Matrix, Matrix> split_information(const Matrix& information, double threshold) {
  const Index q = information.rows();
  const Spectrum spectrum =
      q == 1 ? Spectrum{information, Matrix::Ones(1, 1)} : symmetric_spectrum(information);
  const Index kept = (spectrum.values.array() > threshold).count();
  const Matrix root = spectrum.vectors.rightCols(kept) *
                      spectrum.values.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal();
  return {root.lazyProduct(root.transpose()), spectrum.vectors.leftCols(q - kept)};
}

LevelProfile::LevelProfile(const RegressionData& data, const Grouping& grouping,
                           const Parts<LevelPlaces>& places, const Observation& model,
                           const Runtime& runtime)
    : runtime_(runtime),
      rows_(grouping, data.y, data.weights),
      scale_(data.weights == nullptr ? 1.0 : std::min(1.0, rows_.weights.mean())) {
  for_each_part(model, [&](Part part) {
    if (!places[part].levels.empty()) parts_.push_back(part);
  });
  idle_.resize(static_cast<Index>(parts_.size()), grouping.levels);
  for (Index g = 0; g < grouping.levels; ++g) {
    const bool empty = data.weights == nullptr
                           ? rows_.size_of(g) == 0
                           : rows_.weights.segment(rows_.first[g], rows_.size_of(g)).sum() == 0.0;
    for (Index s = 0; s < idle_.rows(); ++s)
      idle_(s, g) = empty || places[parts_[s]].levels[g] < 0 ? 1.0 : 0.0;
  }
  // An intercept that is not there stays at 0, under a prior of its own.
  precision_ = idle_;
  mean_.setZero(idle_.rows(), idle_.cols());
  rows_.shares_tau = !data.columns.dispersion && data.offsets.dispersion == nullptr;
  for_each_part(model, [&](Part part) {
    Matrix& x = rows_.x[part];
    x = data.columns[part] ? rows_.sorted(*data.columns[part], runtime)
                           : Matrix(Matrix::Ones(data.rows, 1));
    rows_.offset[part] = rows_.sorted(data.offsets[part]);
    Others& own = others_[part];
    own.sizes = x.colwise().norm() / std::sqrt(data.rows);
    own.means.setZero(grouping.levels, x.cols());
    const auto slot = std::find(parts_.begin(), parts_.end(), part);
    if (slot != parts_.end()) centre(part, slot - parts_.begin());
    const Design design({column_pointers(x), data.rows, nullptr},
                        data.weights == nullptr ? nullptr : rows_.weights.data(), runtime);
    own.basis = design.basis();
    own.inverse_basis = design.inverse_basis();
    own.level = design.level();
    if (design.columns().storage == nullptr)
      return transform_columns(x, design.to_columns(), runtime);
    x = design.orthonormal();
  });
}

void LevelProfile::centre(Part part, Index slot) {
  Matrix& x = rows_.x[part];
  run_tasks(x.cols(), 4.0 * static_cast<double>(x.rows()), runtime_, [&](Index j) {
    for (Index g = 0; g < rows_.groups(); ++g) {
      if (!is_active(slot, g)) continue;
      const Index first = rows_.first[g], size = rows_.size_of(g);
      auto own = x.col(j).segment(first, size);
      // About its first value, so that a column that is constant here leaves exactly nothing.
      const double origin = own[0];
      own.array() -= origin;
      const double mean = rows_.weights.size() == 0 ? own.mean()
                                                    : own.dot(rows_.weights.segment(first, size)) /
                                                          rows_.weights.segment(first, size).sum();
      own.array() -= mean;
      others_[part].means(g, j) = origin + mean;
    }
    if (x.col(j).norm() < 1e-10 * others_[part].sizes[j] * std::sqrt(x.rows())) x.col(j).setZero();
  });
}

Vector LevelProfile::start_afresh(const Observation& model) {
  const bool binary = model.zeros == Zeros::kBinary || model.zeros == Zeros::kCensored;
  const Vector& offset = rows_.offset.count;
  const double top = offset.size() == 0 ? 0.0 : offset.maxCoeff();
  // For each level, and last for the rows that have none: the sums of the response and its
  // exposure.
  Matrix sums = Matrix::Zero(2, rows_.groups() + 1);
  for (Index g = 0; g < rows_.groups(); ++g) {
    auto own = sums.col(parts_.front() == Part::kCount && is_active(0, g) ? g : rows_.groups());
    for (Index i = rows_.first[g]; i < rows_.first[g + 1]; ++i) {
      const double y = rows_.y[i], share = model.has(Part::kZero) && y == 0.0 ? 0.3 : 1.0;
      own[0] += rows_.weight(i) * (binary ? std::min(y, 1.0) : y);
      own[1] += rows_.weight(i) * share * (offset.size() == 0 ? 1.0 : std::exp(offset[i] - top));
    }
  }
  const Eigen::ArrayXd logs =
      ((sums.row(0).array() + 0.3 * scale_) / (sums.row(1).array() + 1e-300)).log().min(300.0) -
      top;
  constexpr double kFirstZeta = -1.0;
  for (Index s = 0; s < idle_.rows(); ++s) {
    for (Index g = 0; g < rows_.groups(); ++g) {
      mean_(s, g) = !is_active(s, g) ? 0.0 : parts_[s] == Part::kCount ? logs[g] : kFirstZeta;
    }
  }
  start_from(mean_);
  const double rest = sums(1, rows_.groups()) > 0.0 ? logs[rows_.groups()] : 0.0;
  return join({rest * others_.count.level, kFirstZeta * others_.zero.level,
               kFirstTau * others_.dispersion.level});
}

void LevelProfile::start_from(Matrix u) {
  best_.u = std::move(u);
  best_value_ = -kInfinity;
}

void LevelProfile::hold_levels(double precision) {
  precision_ = idle_.array() + precision * scale_ * (1.0 - idle_.array());
  best_value_ = -kInfinity;
}

void LevelProfile::recall_flat_levels(const Matrix& u) {
  const Index q = u.rows();
  Matrix start = state_.u;
  for (Index g = 0; g < u.cols(); ++g) {
    const Matrix flat =
        split_information(MatrixView(state_.information.col(g).data(), q, q), flat_threshold())
            .second;
    if (flat.size() > 0) start.col(g) = u.col(g);
  }
  start_from(start);
}

void LevelProfile::add_batch(const Observation& model, const Vector& theta, Batch batch,
                             Curvature curvature, Modes& modes, Evaluation& sum) {
  const Index q = idle_.rows(), size = theta.size();
  const Parts<Span> spans = rows_.layout(model);
  const std::vector<Index> levels = groups_of(batch);
  Matrix loadings(batch.rows, q);
  std::vector<GroupJob> jobs;
  for (const Index g : levels) {
    loadings.middleRows(rows_.first[g] - batch.first, rows_.size_of(g)).rowwise() =
        (1.0 - idle_.col(g).array()).matrix().transpose();
    jobs.push_back({g, 1, modes.u_of(g)});
  }
  GroupTerms terms(model, rows_, theta, batch, std::move(loadings), parts_);
  find_modes(terms, levels, {&mean_, &precision_}, 1e-10 * scale_, modes);
  const LongTerms& at = terms.evaluate(jobs, curvature);
  for_each_part(model, [&](Part part) {
    rows_.project(part, batch, at.slope[part].data(), sum.gradient.data() + spans[part].first);
  });
  for_each_pair(model, [&](Part a, Part b) {
    rows_.add_products(spans, a, b, batch, at.curvature(a, b).data(), sum.information);
  });

  Matrix cross(size, q), information(q, q);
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
    const Matrix slopes =
        split_information(information, flat_threshold()).first.lazyProduct(cross.transpose());
    sum.gradient += slopes.transpose().lazyProduct(gradient);
    sum.information += cross.lazyProduct(slopes);
    state_.slopes.middleRows(g * q, q) = slopes;
    state_.information.col(g) = VectorView(information.data(), q * q);
  }
}

Evaluation LevelProfile::evaluate(const Observation& model, const Vector& theta,
                                  Curvature curvature) {
  const Index q = idle_.rows(), levels = idle_.cols();
  Modes modes(q, levels);
  modes.u = best_.u;
  if (std::isfinite(best_value_)) {
    const Vector move = best_.slopes * (theta - best_.theta);
    modes.u += MatrixView(move.data(), q, levels).cwiseMax(-1.0).cwiseMin(1.0);
  }
  state_ = {theta, {}, Matrix(q * q, levels), Matrix(q * levels, theta.size())};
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
