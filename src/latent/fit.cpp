#include "latent/fit.h"

#include "core/linalg.h"
#include "latent/search.h"

namespace tallyfit {
namespace {

// With less information than this, a coordinate could be anywhere in its range.
constexpr double kFlat = 1e-4;

// Where the first `fixed` coordinates are separated, what is left of the information is noise.
Optimum without_separated(Optimum optimum, Index fixed) {
  Matrix& information = optimum.at.information;
  const Spectrum spectrum = symmetric_spectrum(information.topLeftCorner(fixed, fixed));
  const Matrix flat = spectrum.vectors.leftCols((spectrum.values.array() < kFlat).count());
  Matrix kept = Matrix::Identity(information.rows(), information.cols());
  kept.topLeftCorner(fixed, fixed) -= product(flat, flat.transpose());
  information = product(product(kept, information), kept);
  return optimum;
}

// From the search's coordinates to the parameters at `wanted`.
Estimate to_estimate(const Surface& surface, Index fixed, const Candidate& best,
                     const std::vector<Index>& wanted) {
  Vector values = surface.each(&Coordinate::value, best.theta);
  Vector slopes = surface.each(&Coordinate::slope, best.theta);
  for (Index j = fixed; j < values.size(); ++j) {
    const bool is_scale = surface.coordinate(j).kind() == Coordinate::Kind::kScale;
    if (!is_scale || values[j] >= 0.0) continue;
    values[j] = -values[j];
    slopes[j] = -slopes[j];
  }
  Matrix basis = Matrix::Zero(wanted.size(), best.free.size());
  for (Index i = 0; i < basis.rows(); ++i) {
    for (Index k = 0; k < basis.cols(); ++k) {
      if (wanted[i] == best.free[k]) basis(i, k) = slopes[wanted[i]];
    }
  }
  Estimate out = make_sparing_estimate(without_separated(best.optimum, fixed), basis, kFlat);
  out.parameters = pick(values, wanted);
  for (Index i = 0; i < basis.rows(); ++i) {
    if (!best.is_free(wanted[i])) out.unbounded[i] = 1.0;
  }
  out.iterations = best.iterations;
  return out;
}

}  // namespace

Estimate fit_latent(const LatentModel& model, const Counts& counts, const LatentRows& rows,
                    const Vector& start, const std::vector<Index>& wanted, const Control& control,
                    const Progress& progress) {
  const Index fixed = rows.x.cols();
  LatentLikelihood laplace(model, counts, rows, control.runtime);
  Surface surface(model, counts.family, laplace, fixed, progress);
  const Vector first = surface.each(&Coordinate::inverse, start);
  const Candidate best = search_latent(surface, fixed, first, wanted, control);
  if (!best.optimum.at.usable()) return {};
  return to_estimate(surface, fixed, best, wanted);
}

}  // namespace tallyfit
