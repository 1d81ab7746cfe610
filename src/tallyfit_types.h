// Rcpp includes a file of this name first in RcppExports.cpp, which quietens Eigen there too.
#include "core/eigen_core.h"
