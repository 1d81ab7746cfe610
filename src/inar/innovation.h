// The distribution of the arrivals, at one dispersion.
#ifndef TALLYFIT_INAR_INNOVATION_H
#define TALLYFIT_INAR_INNOVATION_H

#include <stdexcept>

#include "core/panjer.h"

namespace tallyfit {

class Innovation {
 public:
  explicit Innovation(const Family& family)
      : distribution_(dynamic_cast<const PanjerDistribution*>(family.distribution)),
        dispersion_(family.alpha) {
    if (distribution_ == nullptr) throw std::invalid_argument("these arrivals cannot be thinned");
  }

  void set_dispersion(double dispersion) { dispersion_ = dispersion; }

  MassRatio ratio(double mean) const { return distribution_->ratio({mean, dispersion_}); }
  double log_mass(double y, double mean) const {
    return distribution_->log_mass(y, {mean, dispersion_});
  }
  double draw(double mean, Random& random) const {
    return distribution_->draw({mean, dispersion_}, random);
  }

 private:
  const PanjerDistribution* distribution_;
  double dispersion_;
};

}  // namespace tallyfit

#endif
