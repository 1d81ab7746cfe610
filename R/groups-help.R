#' Random effects
#'
#' [count_glm()], [zip()], [zinb()] and [hurdle()] take normal random effects in the count part and
#' the zero part, for every distribution, in the syntax of lme4.
#'
#' * `(1 | g)` gives each group an intercept.
#' * `(1 + x | g)` gives it an intercept and a slope, correlated.
#' * `(1 + x || g)` makes those independent; for a factor `x`, every column is.
#' * `(1 | a/b)` is an intercept for `a`, and one for `b` within `a`.
#' * `(1 | a) + (1 | b)` are crossed intercepts.
#'
#' Effects are independent between terms, and between parts. A formula with one part gives its
#' random terms to both. Groups may be factors, text or whole numbers, and `.` leaves them out. A
#' weight repeats a row within its group. There can be no `penalty`, and `method` must be the
#' default.
#'
#' @section Integration:
#' * `"quadrature"` is adaptive Gauss-Hermite quadrature, for one grouping factor with up to 5
#'   effects a group. Each group gets more nodes until the log-likelihood as a whole moves by less
#'   than 0.001, or there is a warning. A zero-inflated group with two modes gets nodes at both.
#' * `"laplace"` is Laplace's approximation, as in glmmTMB. It is poor for small groups with many
#'   zeros. So it is checked by quadrature, one factor at a time, if none has more than 3 effects:
#'   [summary()] says by how many standard errors it moves the estimates, and over 0.5 is a warning.
#' * `"auto"` is quadrature for one factor with up to 3 effects a group, and otherwise Laplace's.
#'   The two parts of a hurdle model choose apart. Quadrature is not for a group whose Poisson
#'   counts sum to over 1e8, nor for other counts that determine its effects as closely.
#'
#' The fit maximises that likelihood; there is no REML. Standard errors come from the observed
#' information, and `control$tol` is 1e-10 by default.
#'
#' @section Several maxima:
#' A zero-inflated likelihood can have several. On up to 2,000 rows several starts are tried, and on
#' any number there are more if the data say little about the zero part. If the highest has an
#' infinite coefficient, [summary()] also gives the highest finite maximum that was seen, which
#' other packages may report. The likelihood may also rise towards a limit in which some zeros are
#' certainly structural. As in [zip()], the summary reports that limit, but it is not taken as the
#' fit.
#'
#' @section Limits:
#' The time that a fit will take is estimated from its design, for one ordinary core, and a fit of
#' over 20 minutes is refused at once. An interactive session shows the progress of one that takes
#' over 2 seconds, and Ctrl-C stops it.
#'
#' With one factor, or with nested or nearly nested ones, time grows in proportion to the rows. With
#' factors that are crossed at random it grows with the cube of the groups of all but the largest,
#' and reaches the limit at about 10,000 of them.
#'
#' A term with over 10 correlated effects is refused if they outnumber its groups. That is usually a
#' bar written backwards, such as `(site | year)` for `(year | site)`.
#'
#' @section Boundaries:
#' A standard deviation of 0 or a correlation of 1 or -1 is an ordinary result. It gives a warning,
#' and the fit of the model that is left. It still counts as a parameter in the AIC. It has no
#' standard error, but `confint(method = "profile")` gives it an interval. With 15 groups or so,
#' standard deviations are underestimated, and their intervals miss a little too often.
#'
#' @section Methods:
#' See [ranef()][tallyfit-ranef] and [predict.tallyfit_grouped()]. [anova()] tests random terms, and
#' `plot(fit, "ranef")` draws them. [fitted()] is given the modes of the effects, and the expected
#' number of zeros is averaged over them. Whatever needs independent rows is refused: sandwich
#' covariances, hat values, score tests and the bootstrap of cases. marginaleffects passes `re.form`
#' and `marginal` on, although it warns that it does not know them.
#'
#' @examples
#' fit <- count_glm(y ~ lbase + trt + (1 | subject), data = MASS::epil, dist = "negbin")
#' summary(fit)
#' confint(fit, component = "random", method = "profile")
#' anova(update(fit, . ~ . - (1 | subject)), fit)
#' @name tallyfit-groups
NULL
