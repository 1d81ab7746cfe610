#include "core/group_modes.h"

#include <numeric>
#include <optional>
#include <utility>

#include "core/rounding.h"
#include "core/small.h"

namespace tallyfit {
namespace {

// Newton's method for the groups of a batch, each with its own trust radius.
class ModeSearch {
 public:
  ModeSearch(GroupTerms& terms, EffectPrior prior, double tolerance, Modes& modes)
      : terms_(terms),
        prior_(prior),
        tolerance_(tolerance),
        modes_(modes),
        q_(terms.effects()),
        first_(terms.batch().first_group),
        steps_(q_, terms.batch().end_group - first_),
        radius_(Vector::Zero(steps_.cols())),
        gradient_(q_),
        information_(q_, q_) {}

  // Judges the point at which the job was evaluated, and moves on. False when the group is done.
  bool advance(const GroupJob& job) {
    const Index g = job.group;
    double* u = modes_.u_of(g);
    double* step = steps_.col(g - first_).data();
    double& radius = radius_[g - first_];
    double& best = modes_.value[g - modes_.first];
    const double value = differentiate(job, u);
    const bool started = radius > 0.0;
    if (!started && !std::isfinite(value + gradient_.sum())) return restart(g);
    if (started && !(gradient_.allFinite() && (value >= best || value >= best - noise(g)))) {
      for (Index s = 0; s < q_; ++s) u[s] -= step[s] *= 0.5;
      radius = reach(g, step);
      return radius > 1e-10;
    }
    best = value;
    const bool concave = ridged_cholesky(information_.data(), q_, modes_.factor_of(g)) == 0.0;
    std::copy_n(gradient_.data(), q_, step);
    small_solve(modes_.factor_of(g), q_, step);
    double decrement = 0.0;
    for (Index s = 0; s < q_; ++s) decrement += step[s] * gradient_[s];
    if (!started) radius = kFirstRadius;
    // Between two maxima the slope is slight, and the way out is a long step.
    const double length = decrement < 1e-2 * tolerance_ && concave ? 0.0 : reach(g, step);
    const bool full = length > radius || (!concave && length > 0.0);
    const double tolerance = reachable_tolerance(tolerance_, predictor_curvature(g));
    const bool done = decrement < tolerance && (concave || decrement < 1e-14);
    const double scale = full ? radius / length : 1.0;
    for (Index s = 0; s < q_ && !(done && full); ++s) u[s] += step[s] *= scale;
    if (full) radius *= 2.0;
    return !done;
  }

 private:
  // On the scale of the predictors.
  static constexpr double kFirstRadius = 1.5;

  double differentiate(const GroupJob& job, const double* u) {
    gradient_.setZero();
    information_.setZero();
    double value = terms_.add_derivatives(job, gradient_.data(), information_.data());
    for (Index s = 0; s < q_; ++s) {
      const double away = u[s] - (prior_.mean == nullptr ? 0.0 : (*prior_.mean)(s, job.group));
      const double precision =
          prior_.precision == nullptr ? 1.0 : (*prior_.precision)(s, job.group);
      value -= 0.5 * precision * away * away;
      gradient_[s] -= precision * away;
      information_(s, s) += precision;
    }
    return value;
  }

  // About the curvature in the group's predictors, at its best point so far.
  double predictor_curvature(Index g) const {
    const double* factor = modes_.factor_of(g);
    double largest = 0.0;
    for (Index s = 0; s < q_; ++s) largest = std::max(largest, factor[s + s * q_]);
    return largest * largest;
  }

  double noise(Index g) const {
    return value_rounding(modes_.value[g - modes_.first], predictor_curvature(g));
  }

  // From a start at which there is no likelihood, back to 0, once.
  bool restart(Index g) {
    Eigen::Map<Vector> u(modes_.u_of(g), q_);
    const bool moved = !(u.array() == 0.0).all();
    u.setZero();
    modes_.value[g - modes_.first] = -kInfinity;
    information_.setIdentity();
    small_cholesky(information_.data(), q_, 0.0, modes_.factor_of(g));
    return moved;
  }

  // A bound on how far a step moves any of the group's predictors.
  double reach(Index g, const double* step) const {
    const Index size = terms_.rows().size_of(g);
    double sum = 0.0;
    for (Index s = 0; s < q_ && size > 0; ++s) {
      sum += std::abs(step[s]) * VectorView(terms_.loadings(g, s), size).cwiseAbs().maxCoeff();
    }
    return sum;
  }

  GroupTerms& terms_;
  EffectPrior prior_;
  double tolerance_;
  Modes& modes_;
  Index q_, first_;
  Matrix steps_;
  Vector radius_, gradient_;
  Matrix information_;
};

}  // namespace

GroupTerms::GroupTerms(const Observation& model, const SortedRows& rows, const Vector& theta,
                       Batch batch, Matrix loadings, const std::vector<Part>& parts)
    : model_(model),
      rows_(rows),
      batch_(batch),
      fixed_(rows.predictors(model, theta, batch)),
      loadings_(std::move(loadings)),
      parts_(parts) {}

void GroupTerms::lay(const GroupJob& job, bool weighted) {
  const Index first = rows_.first[job.group], size = rows_.size_of(job.group), nodes = job.nodes;
  // Writes the column `from`, plus the effects of `part`, once for each node.
  const auto write = [&](const double* from, std::optional<Part> part, Vector& to) {
    Eigen::Map<Matrix> out(to.data() + job.at, nodes, size);
    Eigen::Map<Vector> column(out.data(), size);
    bool begun = nodes == 1;
    if (begun) column = VectorView(from, size);
    for (Index s = 0; s < effects(); ++s) {
      if (parts_[s] != part) continue;
      const VectorView a(loadings(job.group, s), size), u(job.effects + s * nodes, nodes);
      if (nodes == 1) {
        column += u[0] * a;
      } else if (std::exchange(begun, true)) {
        for (Index i = 0; i < size; ++i) out.col(i).array() += a[i] * u.array();
      } else {
        for (Index i = 0; i < size; ++i) out.col(i).array() = from[i] + a[i] * u.array();
      }
    }
    for (Index i = 0; !begun && i < size; ++i) out.col(i).array().setConstant(from[i]);
  };
  write(rows_.y.data() + first, std::nullopt, y_);
  for_each_part(model_, [&](Part part) {
    if (part == Part::kDispersion && rows_.shares_tau) return;
    write(fixed_[part].data() + (first - batch_.first), part, predictors_[part]);
  });
  for (Index i = 0; weighted && i < size; ++i) {
    const double weight =
        rows_.weight(first + i) * (rows_.y[first + i] == 0.0 ? zero_weight_ : 1.0);
    weights_.segment(job.at + i * nodes, nodes).setConstant(weight);
  }
}

const LongTerms& GroupTerms::evaluate(std::vector<GroupJob>& jobs, Curvature curvature) {
  const bool derivatives = curvature != Curvature::kNone;
  Index total = 0;
  for (GroupJob& job : jobs) {
    job.at = total;
    total += job.nodes * rows_.size_of(job.group);
  }
  const bool weighted = rows_.weights.size() > 0 || zero_weight_ != 1.0;
  if (y_.size() < total) {
    y_.resize(total);
    for (const Part part : kParts) predictors_[part].resize(fixed_[part].size() > 0 ? total : 0);
  }
  if (weighted && weights_.size() < total) weights_.resize(total);
  terms_.reserve(model_, total, derivatives);
  for (const GroupJob& job : jobs) lay(job, weighted);
  for_blocks(0, total, [&](Index first, Index count) {
    const auto predictor = [&](Part part) {
      if (!model_.has(part)) return Block();
      if (part == Part::kDispersion && rows_.shares_tau) return Block(fixed_[part].array());
      return block_at(predictors_[part].data(), first, count);
    };
    RowTerms terms;
    row_terms(model_, block_at(y_.data(), first, count), for_parts(predictor), curvature, terms);
    terms_.put(model_, first, terms, weighted ? weights_.data() + first : nullptr, derivatives);
  });
  return terms_;
}

double GroupTerms::add_derivatives(const GroupJob& job, double* gradient,
                                   double* information) const {
  const Index size = rows_.size_of(job.group), q = effects();
  if (size == 0) return 0.0;
  for (Index s = 0; s < q; ++s) {
    if (!model_.has(parts_[s])) continue;
    const VectorView a(loadings(job.group, s), size);
    gradient[s] += a.dot(terms_.slope[parts_[s]].segment(job.at, size));
    for (Index t = 0; t <= s; ++t) {
      if (!model_.has(parts_[t])) continue;
      information[s + t * q] -=
          a.cwiseProduct(VectorView(loadings(job.group, t), size))
              .dot(terms_.curvature(parts_[s], parts_[t]).segment(job.at, size));
    }
  }
  return terms_.value.segment(job.at, size).sum();
}

void find_modes(GroupTerms& terms, std::vector<Index> groups, EffectPrior prior, double tolerance,
                Modes& modes) {
  ModeSearch search(terms, prior, tolerance, modes);
  std::vector<GroupJob> jobs;
  for (int round = 0; round < 200 && !groups.empty(); ++round) {
    jobs.clear();
    for (const Index g : groups) jobs.push_back({g, 1, modes.u_of(g)});
    terms.evaluate(jobs, Curvature::kObserved);
    groups.clear();
    for (const GroupJob& job : jobs) {
      if (search.advance(job)) groups.push_back(job.group);
    }
  }
}

std::vector<Index> groups_of(Batch batch) {
  std::vector<Index> groups(batch.end_group - batch.first_group);
  std::iota(groups.begin(), groups.end(), batch.first_group);
  return groups;
}

}  // namespace tallyfit
