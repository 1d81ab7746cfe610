#include "groups/block_factor.h"

#include <utility>

#include "core/paced_poll.h"
#include "core/small.h"

namespace tallyfit {
namespace {

// The prior alone has 1. A mode that is this much flatter is about to split in two.
constexpr double kLeastPivot = 0.1;
// At a lower cost for each row, to look for another order would take more than it could save.
constexpr double kLeastCostToReorder = 1000.0;

}  // namespace

BlockFactor::BlockFactor(const GroupPrior& prior, Elimination plan, const Runtime& runtime)
    : prior_(prior),
      data_(prior.data()),
      runtime_(runtime),
      q_(data_.factors.front().z_columns.size),
      other_columns_(data_.z_columns() - q_),
      leading_(q_ * data_.rows.groups()),
      plan_(std::move(plan)),
      remainder_(plan_.ordering),
      factors_(Matrix::Zero(q_ * q_, data_.rows.groups())),
      borders_(q_ * plan_.cliques.first.back()),
      solved_borders_(Vector::Zero(borders_.size())) {}

// Returns the log determinant of the group's block. `block` is working space.
double BlockFactor::eliminate(Index group, const LongTerms& terms, Matrix& block) {
  const Index first = data_.rows.first[group];
  const Index end = data_.rows.first[group + 1];
  const Index width = plan_.cliques.size_of(group);
  double* own_border = border(borders_, group);
  std::fill_n(own_border, q_ * width, 0.0);
  for (Index t = 0; t < q_; ++t) {
    const double* right = prior_.loadings().col(t).data();
    for (Index s = t; s < data_.z_columns(); ++s) {
      const double* left = prior_.loadings().col(s).data();
      const double* curvature = terms.curvature(data_.parts[s], data_.parts[t]).data();
      if (s < q_) {
        double sum = s == t ? 1.0 : 0.0;
        for (Index i = first; i < end; ++i) sum -= left[i] * curvature[i] * right[i];
        block(s, t) = sum;
      } else {
        for (Index i = first; i < end; ++i) {
          own_border[t + q_ * place(i, s)] -= left[i] * curvature[i] * right[i];
        }
      }
    }
  }

  double* factor = factors_.col(group).data();
  if (plan_.is_hub(group)) {
    std::copy_n(block.data(), q_ * q_, factor);
    return 0.0;
  }
  const double ridge = ridged_cholesky(block.data(), q_, factor);
  double* solved = border(solved_borders_, group);
  std::copy_n(own_border, q_ * width, solved);
  for (Index k = 0; k < width; ++k) small_solve(factor, q_, solved + k * q_);

  if (ridge != 0.0) return kNaN;
  for (Index s = 0; s < q_; ++s) {
    if (!(factor[s + s * q_] > kLeastPivot)) return kNaN;
  }
  return 2.0 * std::log(small_determinant(factor, q_));
}

void BlockFactor::fill_hub(Index group) {
  const Index first = plan_.hub_place[group];
  const double* own_border = border(borders_, group);
  for (Index t = 0; t < q_; ++t) {
    for (Index s = t; s < q_; ++s) {
      remainder_.cell(first + s, first + t) = factors_(s + t * q_, group);
    }
    for (Index k = 0; k < plan_.cliques.size_of(group); ++k) {
      remainder_.cell(first + t, plan_.cliques.of(group)[k]) = own_border[t + k * q_];
    }
  }
}

// Takes border' block^-1 border from the cells of the group's clique.
void BlockFactor::subtract_from_remainder(Index group) {
  const Index* clique = plan_.cliques.of(group);
  const Index width = plan_.cliques.size_of(group);
  for (Index t = 0; t < q_; ++t) {
    const double* own_border = border(borders_, group) + t;
    const double* solved = border(solved_borders_, group) + t;
    for (Index column = 0; column < width; ++column) {
      const double scale = solved[column * q_];
      const double* below = own_border + column * q_;
      const auto subtract = [below, scale, q = q_](Index k, double& cell) {
        cell -= below[k * q] * scale;
      };
      remainder_.change_column(clique + column, width - column, subtract);
    }
  }
}

void BlockFactor::fill_remainder(const LongTerms& terms) {
  const Matrix& loadings = prior_.loadings();
  remainder_.set_diagonal(1.0, runtime_);
  // A later column of z has a later effect.
  for (Index s = q_; s < data_.z_columns(); ++s) {
    for (Index t = q_; t <= s; ++t) {
      const Vector& curvature = terms.curvature(data_.parts[s], data_.parts[t]);
      data_.for_rows(data_.all(), s, [&](Index i, Index effect) {
        const Index other = s == t ? effect : data_.effect(i, t);
        remainder_.cell(effect - leading_, other - leading_) -=
            loadings(i, s) * curvature[i] * loadings(i, t);
      });
    }
  }
  if (other_columns_ == 0) return;
  for (const Index group : plan_.hubs) fill_hub(group);
  PacedPoll pace(runtime_);
  for (Index group = 0; group < data_.rows.groups(); ++group) {
    if (plan_.is_hub(group)) continue;
    subtract_from_remainder(group);
    const Index width = plan_.cliques.size_of(group);
    pace.add(q_ * width * width);
  }
}

double BlockFactor::compute(const LongTerms& terms) {
  const double cost = 4.0 * static_cast<double>(q_ * data_.z_columns());
  const double of_blocks = data_.rows.sum(cost, 0.0, runtime_, [&](Batch batch, double& sum) {
    Matrix block(q_, q_);
    for (Index group = batch.first_group; group < batch.end_group; ++group) {
      sum += eliminate(group, terms, block);
    }
  });
  fill_remainder(terms);
  return of_blocks + remainder_.factor(runtime_);
}

Vector BlockFactor::remainder_of(const Vector& x) const {
  Vector rest(remainder_.size());
  rest.head(x.size() - leading_) = x.tail(x.size() - leading_);
  for (const Index group : plan_.hubs) {
    rest.segment(plan_.hub_place[group], q_) = x.segment(group * q_, q_);
  }
  return rest;
}

void BlockFactor::substitute_remainder(const Vector& rest, Vector& x) const {
  if (other_columns_ == 0) return;
  x.tail(x.size() - leading_) = rest.head(x.size() - leading_);
  for (const Index group : plan_.hubs) {
    x.segment(group * q_, q_) = rest.segment(plan_.hub_place[group], q_);
  }
  for (Index group = 0; group < data_.rows.groups(); ++group) {
    const Index* clique = plan_.cliques.of(group);
    const double* solved = border(solved_borders_, group);
    for (Index t = 0; t < q_; ++t) {
      double sum = 0.0;
      for (Index k = 0; k < plan_.cliques.size_of(group); ++k) {
        sum += solved[t + k * q_] * rest[clique[k]];
      }
      x[group * q_ + t] -= sum;
    }
  }
}

Vector BlockFactor::solve_column(Vector b) const {
  for (Index group = 0; group < data_.rows.groups(); ++group) {
    if (plan_.is_hub(group)) continue;
    const Index* clique = plan_.cliques.of(group);
    const double* solved = border(solved_borders_, group);
    for (Index t = 0; t < q_; ++t) {
      const double own = b[group * q_ + t];
      for (Index k = 0; k < plan_.cliques.size_of(group); ++k) {
        b[leading_ + clique[k]] -= solved[t + k * q_] * own;
      }
    }
    small_solve(factors_.col(group).data(), q_, b.data() + group * q_);
  }
  substitute_remainder(remainder_.solve(remainder_of(b)), b);
  return b;
}

Matrix BlockFactor::solve(Matrix b) const {
  const double cost = 4.0 * static_cast<double>(borders_.size() + factors_.size());
  run_tasks(b.cols(), cost, runtime_, [&](Index j) { b.col(j) = solve_column(b.col(j)); });
  return b;
}

Vector BlockFactor::correlate(Vector noise) const {
  for (Index group = 0; group < data_.rows.groups(); ++group) {
    if (plan_.is_hub(group)) continue;
    small_backward(factors_.col(group).data(), q_, noise.data() + group * q_);
  }
  substitute_remainder(remainder_.correlate(remainder_of(noise)), noise);
  return noise;
}

std::unique_ptr<Factor> make_factor(const GroupPrior& prior, FactorChoice choice,
                                    const Runtime& runtime) {
  if (choice == FactorChoice::kSparse) return sparse_factor(prior, kInfinity, runtime);
  Elimination plan = plan_elimination(prior.data(), kInfinity, runtime);
  const double cost = plan.ordering.cost;
  const double rows = static_cast<double>(prior.data().rows.rows());
  if (choice == FactorChoice::kCheapest && cost > kLeastCostToReorder * rows) {
    std::unique_ptr<Factor> sparse = sparse_factor(prior, cost, runtime);
    if (sparse) return sparse;
  }
  return std::make_unique<BlockFactor>(prior, std::move(plan), runtime);
}

}  // namespace tallyfit
