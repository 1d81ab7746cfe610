// The likelihood under one grouping factor, by adaptive Gauss-Hermite quadrature. Each group has a
// rule of its own size, centred on its mode and scaled by the curvature there.
//
// Under zero inflation a group can have two modes: one where its zeros are structural, and one
// where its mean is low. Each then gets a rule, and the integrand is shared out between them in
// proportion to their normal approximations.
#ifndef TALLYFIT_GROUPS_QUADRATURE_H
#define TALLYFIT_GROUPS_QUADRATURE_H

#include <limits>
#include <vector>

#include "core/group_modes.h"
#include "groups/louis.h"

namespace tallyfit {

// What refine() found, summed over the groups.
struct Refinement {
  double change = 0.0;  // of the log-likelihood, from each group's rule to its next
  double doubt = 0.0;   // the size of that change in the groups that have no larger rule to go to
  Index moved = 0;      // the groups whose rule is not what it was

  Refinement& operator+=(const Refinement& other) {
    change += other.change;
    doubt += other.doubt;
    moved += other.moved;
    return *this;
  }
};

class Quadrature {
 public:
  static constexpr int kAnyRung = std::numeric_limits<int>::max();

  // `u` is where to begin the search for the modes, or empty. The data are borrowed.
  Quadrature(const Observation& model, const GroupedData& data, const Vector& u,
             const Runtime& runtime);

  // With the observed information.
  Evaluation evaluate(const Vector& theta);

  // Looks for second modes, and adds nodes to each group until more change its log-likelihood by
  // less than `tolerance`, or it has reached the rung `highest`.
  Refinement refine(const Vector& theta, double tolerance, int highest = kAnyRung);

  // Each group's main mode, to full precision.
  Vector modes(const Vector& theta);
  // The most nodes that any group has for each effect.
  int most_nodes() const;
  // The largest curvature that a group has at its mode, where the prior's is 1.
  double sharpest() const { return std::pow(main_.factor.maxCoeff(), 2); }

 private:
  // Calls visit(group, log integral) for each group, on the rung `above` its own, and adds to the
  // `derivatives` unless they are null. `terms` are at `theta`.
  template <typename Visit>
  void integrate(GroupTerms& terms, const Vector& theta, const std::vector<Index>& groups,
                 int above, LouisSum* derivatives, const Visit& visit) const;
  double integrate_in_pieces(const Vector& theta, const GroupJob& job, double* logs,
                             LouisSum* derivatives) const;
  Index append_nodes(Index group, int rung, std::vector<double>& cells) const;
  Refinement refine_batch(const Vector& theta, Batch batch, bool known, double tolerance,
                          int last_rung);
  GroupTerms terms_at(const Vector& theta, Batch batch) const;
  double row_cost() const;

  // These are in quadrature_modes.cpp.
  void follow_modes(GroupTerms& terms);
  std::vector<Index> seek_second_modes(GroupTerms& terms);
  bool keep_if_new(Index group, const Modes& found);
  bool drop_if_merged(Index group);
  void put_larger_mode_first(Index group);

  bool has_second(Index group) const { return has_second_[group] != 0; }

  Observation model_;
  const GroupedData& data_;
  Runtime runtime_;  // for the loop over the batches
  Runtime within_;   // for the work within a group
  Index q_;
  bool has_slopes_ = false;  // in the count part
  Modes main_;
  Modes second_;
  std::vector<int> rung_;
  std::vector<int> has_second_;  // not bool, whose bits threads could not write apart
  // Each group's log-likelihood, and where that was last found on the present rules.
  Vector values_;
  Vector evaluated_at_;
};

}  // namespace tallyfit

#endif
