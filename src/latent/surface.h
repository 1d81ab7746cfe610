// The likelihood in the coordinates of the search, with its two kinds of curvature.
#ifndef TALLYFIT_LATENT_SURFACE_H
#define TALLYFIT_LATENT_SURFACE_H

#include "core/optimise.h"
#include "latent/coordinates.h"
#include "latent/laplace.h"

namespace tallyfit {

// Called with the share of the work that is done, roughly.
using Progress = std::function<void(double)>;

Vector pick(const Vector& all, const std::vector<Index>& at);
Vector with_values(Vector all, const std::vector<Index>& at, const Vector& values);

class Surface {
 public:
  Surface(const LatentModel& model, const Family& family, LatentLikelihood& laplace, Index fixed,
          const Progress& progress);

  const Coordinate& coordinate(Index j) const { return coordinates_[j]; }
  Vector each(double (Coordinate::*map)(double) const, Vector values) const;

  // The value and the gradient in all the coordinates. The mode is found as closely as the length
  // of the step from the last point calls for, or else exactly.
  const Evaluation& evaluate(const Vector& theta, bool exactly = false);

  // These are in the `free` coordinates. The first has the average information. The second has the
  // gradient's own differences, over steps that suit the rough `curvatures` of all the coordinates.
  Evaluation averaged(const Vector& theta, const std::vector<Index>& free, Curvature curvature);
  Evaluation differenced(const Vector& theta, const std::vector<Index>& free, Curvature curvature,
                         const Vector& curvatures);

 private:
  void report_progress();

  LatentLikelihood& laplace_;
  const Progress& progress_;
  std::vector<Coordinate> coordinates_;
  Vector last_;
  Evaluation at_;
  double tolerance_ = kInfinity;  // of the last mode
  double done_ = 0.0;
  // The last average information, which serves near where it was found.
  Matrix average_;
  Vector average_at_;
  std::vector<Index> average_of_;
};

}  // namespace tallyfit

#endif
