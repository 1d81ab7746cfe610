// A design matrix in coordinates that make its columns orthonormal, so that no optimiser ever sees
// the units or the collinearity of the user's covariates.
//
// The user's coefficients are beta = basis * gamma, and (X basis)' W (X basis) = sum(W) * I.
#ifndef TALLYFIT_CORE_DESIGN_H
#define TALLYFIT_CORE_DESIGN_H

#include <memory>
#include <vector>

#include "core/kernels.h"
#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

// Columns of equal length, borrowed from the caller or kept alive by `storage`.
struct Columns {
  std::vector<const double*> data;
  Index rows = 0;
  std::shared_ptr<const Matrix> storage;

  static Columns own(Matrix values);
  Index count() const { return static_cast<Index>(data.size()); }
  Panel from(Index first) const { return {data.data(), count(), first}; }
  // A copy of the chosen rows. A null column stays null.
  Columns gather(const std::vector<Index>& chosen, const Runtime& runtime) const;
};

class Design {
 public:
  Design() = default;
  // Null weights are ones. A well-conditioned matrix is not copied.
  Design(Columns raw, const double* weights, const Runtime& runtime);
  // An intercept alone, which needs no column.
  static Design constant();

  bool is_constant() const { return rank() > columns_.count(); }
  Index rank() const { return basis_.cols(); }
  // Zero rows belong to aliased columns: those that earlier columns already span.
  const Matrix& basis() const { return basis_; }
  // The gamma whose linear predictor is nearest to a constant 1.
  const Vector& level() const { return level_; }
  // The gamma with the linear predictor of `beta`.
  Vector to_gamma(const Vector& beta) const { return inverse_basis_ * beta; }
  const Matrix& inverse_basis() const { return inverse_basis_; }

  // The linear predictor is columns() * (to_columns() * gamma).
  const Columns& columns() const { return columns_; }
  const Matrix& to_columns() const { return to_columns_; }
  // The orthonormal columns themselves.
  Matrix orthonormal() const;

  // The chosen rows, in the same coordinates.
  Design gather(const std::vector<Index>& chosen, const Runtime& runtime) const;

 private:
  void orthogonalise(const double* weights, double total, const Runtime& runtime);

  Columns columns_;
  Matrix to_columns_, basis_, inverse_basis_;
  Vector level_;
};

}  // namespace tallyfit

#endif
