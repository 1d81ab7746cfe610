// Correlation as a function of the distance h between two places.
#ifndef TALLYFIT_CORE_CORRELATION_H
#define TALLYFIT_CORE_CORRELATION_H

#include <string>

#include "core/types.h"

namespace tallyfit {

// A correlation at x = theta h is polynomial(x) exp(-x), and so are its derivatives in log(theta).
class Correlation {
 public:
  static Correlation find(const std::string& name);
  Correlation derivative() const;
  Matrix at(const Matrix& distances, double theta) const;

 private:
  Vector polynomial_;  // lowest power first
};

}  // namespace tallyfit

#endif
