// The derivatives of groups' integrated likelihoods, from their terms at the nodes (Louis 1982).
// The gradient is the posterior mean of the score. The Hessian is the posterior mean of the
// Hessian, plus the posterior covariance of the score. Given u, an entry of Lambda is the
// coefficient of one more covariate, z[row] * u[column].
#ifndef TALLYFIT_GROUPS_LOUIS_H
#define TALLYFIT_GROUPS_LOUIS_H

#include <vector>

#include "core/group_modes.h"
#include "groups/data.h"

namespace tallyfit {

// Adds the groups of one batch to a sum, whose `information` takes the lower triangle of the
// Hessian.
class LouisSum {
 public:
  LouisSum(const Observation& model, const GroupedData& data, Batch batch, Evaluation& sum);

  // Starts on a group. `posterior` has the probability of each of the job's nodes. Both are
  // borrowed.
  void begin_group(const GroupJob& job, const double* posterior);
  // Adds some of its rows, whose terms begin at `at`.
  void add_rows(Span rows, const LongTerms& terms, Index at);
  // After all of them.
  void end_group();
  // After the last group.
  void finish();

 private:
  // The terms of each of so many rows, as the columns of a panel.
  Panel by_row(Index rows, const double* terms);
  // The working columns, with a row for each node: the scores, then those that the columns of z
  // would have as covariates, and then the posterior times each moment.
  Eigen::Map<Vector> column(Index j) { return {cells_.data() + j * job_->nodes, job_->nodes}; }
  Index first_moment() const { return sum_.gradient.size() + q_; }
  // The columns of `means_`: for 1, for each u[s], and for each u[s] * u[t].
  Index moment(Index s) const { return 1 + s; }
  Index moment(Index s, Index t) const {
    return s < t ? moment(t, s) : 1 + q_ + s * (s + 1) / 2 + t;
  }
  Index all_moments() const { return 1 + q_ + q_ * (q_ + 1) / 2; }
  Matrix& means(Part a, Part b) { return a < b ? means_[b][a] : means_[a][b]; }

  const Observation& model_;
  const GroupedData& data_;
  Batch batch_;
  Evaluation& sum_;
  Parts<Span> spans_;
  Index q_;
  // For each pair of parts and each row, the posterior means of its curvature times the moments.
  Parts<Parts<Matrix>> means_;
  const GroupJob* job_ = nullptr;
  const double* posterior_ = nullptr;
  Vector cells_;
  std::vector<const double*> rows_;
  std::vector<const double*> columns_;
};

}  // namespace tallyfit

#endif
