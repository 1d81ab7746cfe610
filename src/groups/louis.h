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

// Adds the groups of one stretch to a sum, whose `information` takes the lower triangle of the
// Hessian.
class LouisSum {
 public:
  LouisSum(const Observation& model, const GroupedData& data, Stretch stretch, Evaluation& sum);

  // `posterior` has the probability of each of the job's nodes.
  void add(const GroupJob& job, const LongTerms& terms, const double* posterior);
  // After the last group.
  void finish();

 private:
  void add_scores(const GroupJob& job, const LongTerms& terms, const double* posterior);
  void average_curvatures(const GroupJob& job, const LongTerms& terms, const double* posterior);
  // The terms of each of the job's rows, as the columns of a panel.
  Panel by_row(const GroupJob& job, const Vector& terms);
  // A working matrix with a row for each node, and its columns.
  Panel scratch(Index nodes, Index columns);
  // The columns of `means_`: for 1, for each u[s], and for each u[s] * u[t].
  Index moment(Index s) const { return 1 + s; }
  Index moment(Index s, Index t) const {
    return s < t ? moment(t, s) : 1 + q_ + s * (s + 1) / 2 + t;
  }
  Matrix& means(Part a, Part b) { return a < b ? means_[b][a] : means_[a][b]; }

  const Observation& model_;
  const GroupedData& data_;
  Stretch stretch_;
  Evaluation& sum_;
  Parts<Span> spans_;
  Index q_;
  // For each pair of parts and each row, the posterior means of its curvature times the moments.
  Parts<Parts<Matrix>> means_;
  Vector cells_;
  std::vector<const double*> rows_, columns_;
};

}  // namespace tallyfit

#endif
