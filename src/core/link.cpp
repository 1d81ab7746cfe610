#include "core/link.h"

#include <cmath>
#include <stdexcept>

namespace tallyfit {
namespace {

void logit(const Block& eta, Terms& event, Terms& other) {
  const Block small = block_exp(-eta.abs());
  const Block log_sum = block_log1p(small);
  const Block major = (1.0 + small).inverse();
  const Block minor = small * major;
  event.value = eta.min(0.0) - log_sum;
  other.value = -eta.max(0.0) - log_sum;
  // 1 where eta > 0 and 0 where eta < 0, without a branch; at 0 the two sides agree.
  const Block side = (eta * 1e300).max(0.0).min(1.0);
  event.d_eta = side * minor + (1.0 - side) * major;
  other.d_eta = -(side * major + (1.0 - side) * minor);
  event.d_eta2 = other.d_eta2 = -major * minor;
}

LinkThirds logit_thirds(const Block& /*eta*/, const Terms& event, const Terms& other) {
  const Block third = event.d_eta2 * (event.d_eta + other.d_eta);
  return {third, third};
}

void cloglog(const Block& eta, Terms& event, Terms& other) {
  const Block inside = clamp_eta(eta);
  other.value = other.d_eta = other.d_eta2 = -block_exp(inside);
  complement(other, event);
  event.value += event.d_eta * (eta - inside);
}

LinkThirds cloglog_thirds(const Block& /*eta*/, const Terms& event, const Terms& other) {
  const Block mu = -other.value;
  return {event.d_eta2 * (1.0 - mu - event.d_eta) - event.d_eta * (mu + event.d_eta2), -mu};
}

// log F(x) and its first two derivatives.
struct LogCdf {
  double value, slope, curvature;
};

// Below this the normal cdf nears underflow, and its asymptotic series takes over.
constexpr double kNormalTail = -30.0;

LogCdf normal_log_cdf(double x) {
  const double log_density = -0.5 * (x * x + kLogTwoPi);
  if (x < kNormalTail) {
    const double v = 1.0 / (x * x);
    const double excess = -(1.0 - v * (2.0 - v * (10.0 - v * (74.0 - 706.0 * v)))) / x;
    const double slope = excess - x;
    return {log_density - std::log(slope), slope, -slope * excess};
  }
  const double tail = 0.5 * std::erfc(std::abs(x) / std::sqrt(2.0));
  const double value = x < 0.0 ? std::log(tail) : std::log1p(-tail);
  const double slope = std::exp(log_density - value);
  return {value, slope, -slope * (slope + x)};
}

double normal_third(double x, const LogCdf& at) {
  if (x < kNormalTail) {
    const double v = 1.0 / (x * x);
    return -v * (2.0 - v * (24.0 - v * (300.0 - v * (4144.0 - 63540.0 * v)))) / x;
  }
  return -at.curvature * (at.slope + x) - at.slope * (at.curvature + 1.0);
}

LogCdf cauchy_log_cdf(double x) {
  const double cdf = std::atan2(1.0, -x) / kPi;
  const double slope = 1.0 / (kPi * (1.0 + x * x) * cdf);
  return {std::log(cdf), slope, -slope * (slope + 2.0 * x / (1.0 + x * x))};
}

double cauchy_third(double x, const LogCdf& at) {
  const double density = 1.0 / (1.0 + x * x);
  const double log_density_slope = -2.0 * x * density;
  const double log_density_curvature = 2.0 * density * (1.0 - 2.0 * density);
  return at.curvature * (log_density_slope - at.slope) +
         at.slope * (log_density_curvature - at.curvature);
}

template <LogCdf (*log_cdf)(double)>
void symmetric_link(const Block& eta, Terms& event, Terms& other) {
  const auto fill = [&eta](Terms& out, double sign) {
    out.value = out.d_eta = out.d_eta2 = eta;
    for (Index i = 0; i < eta.size(); ++i) {
      const LogCdf at = log_cdf(sign * eta[i]);
      out.value[i] = at.value;
      out.d_eta[i] = sign * at.slope;
      out.d_eta2[i] = at.curvature;
    }
  };
  fill(event, 1.0);
  fill(other, -1.0);
}

template <double (*third)(double, const LogCdf&)>
LinkThirds symmetric_thirds(const Block& eta, const Terms& event, const Terms& other) {
  const auto one_side = [&eta](const Terms& terms, double sign) {
    Block out(eta.size());
    for (Index i = 0; i < eta.size(); ++i) {
      const LogCdf at = {terms.value[i], sign * terms.d_eta[i], terms.d_eta2[i]};
      out[i] = sign * third(sign * eta[i], at);
    }
    return out;
  };
  return {one_side(event, 1.0), one_side(other, -1.0)};
}

}  // namespace

Link find_link(const std::string& name) {
  if (name == "logit") return {logit, logit_thirds};
  if (name == "probit") return {symmetric_link<normal_log_cdf>, symmetric_thirds<normal_third>};
  if (name == "cloglog") return {cloglog, cloglog_thirds};
  if (name == "cauchit") return {symmetric_link<cauchy_log_cdf>, symmetric_thirds<cauchy_third>};
  throw std::invalid_argument("unknown link: " + name);
}

}  // namespace tallyfit
