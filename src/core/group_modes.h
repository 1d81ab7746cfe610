// The likelihood of groups as a function of their own q effects u, and its maximum in each. A row's
// predictor gains loading * u[s] from each effect s of its part.
#ifndef TALLYFIT_CORE_GROUP_MODES_H
#define TALLYFIT_CORE_GROUP_MODES_H

#include <vector>

#include "core/sorted_rows.h"

namespace tallyfit {

// One group, at `nodes` values of its effects. `at` is where its terms begin: those of one row at
// all the nodes, then those of the next.
struct GroupJob {
  Index group;
  Index nodes;
  const double* effects;  // nodes by q
  Index at = 0;
};

// The rows of one batch, at one value of the parameters. Many small groups share each call to the
// observation model.
class GroupTerms {
 public:
  // `loadings` has the batch's rows alone. `rows` and `parts` are borrowed.
  GroupTerms(const Observation& model, const SortedRows& rows, const Vector& theta, Batch batch,
             Matrix loadings, const std::vector<Part>& parts);

  const Observation& model() const { return model_; }
  const SortedRows& rows() const { return rows_; }
  Batch batch() const { return batch_; }
  Index effects() const { return loadings_.cols(); }
  Part part(Index effect) const { return parts_[effect]; }
  const double* loadings(Index group, Index effect) const {
    return loadings_.col(effect).data() + (rows_.first[group] - batch_.first);
  }

  // Changes the observation of the same predictors, and multiplies the weights of the zeros.
  void set_model(const Observation& model, double zero_weight) {
    model_ = model;
    zero_weight_ = zero_weight;
  }

  // With Curvature::kNone, the values alone. The result lasts until the next call.
  const LongTerms& evaluate(std::vector<GroupJob>& jobs, Curvature curvature);

  // Of a job with one node: adds the gradient and the lower triangle of minus the Hessian in u, and
  // returns the value.
  double add_derivatives(const GroupJob& job, double* gradient, double* information) const;

 private:
  // These write a job's rows, once for each of its nodes, where evaluate() reads them.
  void write_rows(const GroupJob& job, bool weighted);
  void write_predictor(const GroupJob& job, Part part);

  Observation model_;
  const SortedRows& rows_;
  Batch batch_;
  Parts<Vector> fixed_;
  Matrix loadings_;
  const std::vector<Part>& parts_;
  double zero_weight_ = 1.0;
  Vector y_;
  Vector weights_;
  Parts<Vector> predictors_;
  LongTerms terms_;
};

// A column for each group, from the group `first` on.
struct Modes {
  Modes(Index q, Index groups, Index first_group = 0)
      : first(first_group),
        u(Matrix::Zero(q, groups)),
        factor(Matrix::Zero(q * q, groups)),
        value(groups) {}

  double* u_of(Index group) { return u.col(group - first).data(); }
  const double* u_of(Index group) const { return u.col(group - first).data(); }
  double* factor_of(Index group) { return factor.col(group - first).data(); }
  const double* factor_of(Index group) const { return factor.col(group - first).data(); }
  double& value_of(Index group) { return value[group - first]; }
  double value_of(Index group) const { return value[group - first]; }

  Index first;
  Matrix u;
  Matrix factor;  // Cholesky's, of the curvature, made positive if need be
  Vector value;   // with the prior's exponent
};

// Independent normal effects. Null matrices are the standard ones, and otherwise have a column for
// every group; a precision may be 0.
struct EffectPrior {
  const Matrix* mean = nullptr;
  const Matrix* precision = nullptr;
};

// Newton's method in each of `groups`, from the u in `modes`, until the decrement is below
// `tolerance`. That last step is taken too, and the value and factor are those from before it.
void find_modes(GroupTerms& terms, std::vector<Index> groups, EffectPrior prior, double tolerance,
                Modes& modes);

// Under zero inflation a group can have several modes. This finds the one that each of `groups`
// reaches from where its mode would be if none of its zeros were structural, or if all were. The
// effects are standard normal, and the result has a column for each group of the batch.
enum class StructuralZeros { kNone, kAll };
Modes find_modes_from(StructuralZeros start, GroupTerms& terms, const std::vector<Index>& groups,
                      double tolerance);

std::vector<Index> groups_of(Batch batch);

}  // namespace tallyfit

#endif
