// Eigen, as a system header: GCC otherwise prints thousands of warnings about its vector types.
#ifndef TALLYFIT_CORE_EIGEN_CORE_H
#define TALLYFIT_CORE_EIGEN_CORE_H

#pragma GCC system_header
#include <Eigen/Core>

#endif
