// The normal approximation to a group's posterior at one of its modes.
#ifndef TALLYFIT_GROUPS_MODE_NORMAL_H
#define TALLYFIT_GROUPS_MODE_NORMAL_H

#include <array>

#include "core/group_modes.h"
#include "core/small.h"
#include "groups/rules.h"

namespace tallyfit {

class ModeNormal {
 public:
  // The mode itself is borrowed.
  ModeNormal(const Modes& modes, Index group) : q_(modes.u.rows()), centre_(modes.u_of(group)) {
    // However flat the top is, the tails are no wider than the prior's, whose factor is 1.
    constexpr double kLeastDiagonal = 0.7;
    std::copy_n(modes.factor_of(group), q_ * q_, factor_.data());
    for (Index s = 0; s < q_; ++s) {
      double& diagonal = factor_[s + s * q_];
      diagonal = std::max(diagonal, kLeastDiagonal);
    }
    log_scale_ = -std::log(small_determinant(factor_.data(), q_));
    log_mass_ = modes.value_of(group) + log_scale_;
  }

  // The log of the Jacobian from a standard normal, and of the approximation's integral.
  double log_scale() const { return log_scale_; }
  double log_mass() const { return log_mass_; }

  // In standard deviations, of the point whose effects are `stride` apart.
  double squared_distance(const double* u, Index stride = 1) const {
    double sum = 0.0;
    for (Index t = 0; t < q_; ++t) {
      double z = 0.0;
      for (Index s = t; s < q_; ++s) {
        z += factor_[s + t * q_] * (u[s * stride] - centre_[s]);
      }
      sum += z * z;
    }
    return sum;
  }

  double log_height(const double* u, Index stride) const {
    return log_mass_ - log_scale_ - 0.5 * squared_distance(u, stride);
  }

  // Writes the rule's nodes, moved here, as columns that are `stride` apart.
  void write_nodes(const ProductRule& rule, double* u, Index stride) const {
    const Index size = rule.nodes.rows();
    const auto column = [&](Index s) { return Eigen::Map<Vector>(u + s * stride, size); };
    for (Index s = q_ - 1; s >= 0; --s) {
      column(s) = rule.nodes.col(s);
      for (Index t = s + 1; t < q_; ++t) {
        column(s) -= factor_[t + s * q_] * column(t);
      }
      column(s) *= 1.0 / factor_[s + s * q_];
    }
    for (Index s = 0; s < q_; ++s) {
      column(s).array() += centre_[s];
    }
  }

 private:
  Index q_;
  const double* centre_;
  std::array<double, kMostEffects * kMostEffects> factor_;
  double log_scale_;
  double log_mass_;
};

}  // namespace tallyfit

#endif
