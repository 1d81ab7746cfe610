# For test-generated-arguments.R: objects of every class that has methods, and calls to try on them.

argument_data <- function(seed) {
  withr::local_seed(seed)
  d <- data.frame(g = gl(12, 10), f = gl(3, 1, 120), x = rnorm(120), z = rnorm(120), t = 1:120)
  d$E <- runif(120, 1, 3)
  d$spare <- rnorm(120)
  d$v <- rnbinom(120, mu = d$E * exp(0.8 + 0.3 * d$x + rnorm(12, 0, 0.8)[d$g]), size = 4)
  d$y <- d$v * rbinom(120, 1, plogis(0.7 + d$z))
  d$s <- rpois(120, exp(1.2 + 0.2 * d$x + c(arima.sim(list(ar = 0.7), 120, sd = 0.4))))
  d
}

# A method is tried on each of those that dispatch to it, in this order.
argument_subjects <- function(d) {
  space <- family_table()
  revised <- d
  subjects <- list(
    count_glm(v ~ f + x + offset(log(E)), d),
    zip(y ~ f + x | z + x, d),
    count_glm(v ~ f + x + offset(log(E)) + (1 | g), d),
    zip(y ~ f + x + (1 | g) | z, d, integration = "laplace"),
    count_glm(v ~ f + x + I(2 * x), d, "negbin"),
    count_glm(y ~ f + x + (1 | g), d, "negbin", dispersion = ~z),
    garma_nb(s ~ x, d, c(1, 0), time = ~t),
    inar1_bayes(s ~ 1, d, chains = 2, draws = 100, seed = 1),
    families$stkalman(y ~ x, space),
    families$stkalman_count(y ~ x, space),
    count_glm(v ~ x, revised),
    inar1(s ~ x, revised)
  )
  series <- inar1(s ~ 1, d)
  tsibble <- tsibble::as_tsibble(d[c("t", "s")], index = "t")
  mable <- fabletools::model(tsibble, GARMA(s ~ 1, order = c(1, 0)))
  c(subjects, list(
    boot_fit(subjects[[5]], 5, seed = 1), boot_fit(subjects[[2]], 40, seed = 1),
    series, summary(subjects[[2]]), inar_prior(c(1 / 3, 2)),
    forecast(series, h = 3), backtest(series, 10, 2), overdispersion_test(subjects[[1]]),
    compare_models(subjects[[1]], subjects[[5]]), select_order(subjects[[7]], c(1, 0)),
    ranef(subjects[[3]]), VarCorr(subjects[[3]]),
    # These two classes are reached through the objects that hold them, where those pass all on.
    tallyfit_fable = mable, tallyfit_fable = mable[[1]][[1]]$fit,
    dist_tallyfit = fabletools::forecast(mable, h = 2)$s
  ))
}

# What a generic needs beside the object. A function of the object is called for its value.
needed_arguments <- function(d) {
  smaller <- function(fit) update(fit, . ~ . - x)
  ahead <- function(fit) {
    if (!in_time(fit)) return(d[1:3, ])
    if (!in_space(fit)) return(data.frame(x = 1:3, t = 121:123))
    transform(family_table()[family_table()$month == 30, ], month = 31)
  }
  list(
    add1 = list(scope = ~ . + z), addterm = list(scope = ~ . + z), anova = list(smaller),
    predict = list(newdata = ahead), get_predict = list(newdata = d[1:3, ]),
    refit = list(new_data = tsibble::as_tsibble(d[1:80, c("t", "s")], index = "t")),
    generate = list(times = 2), get_datagrid = list(by = "x"),
    linearHypothesis = list(hypothesis.matrix = "x = 0"),
    set_coef = list(coefs = function(fit) marginaleffects::get_coef(fit)),
    getRefit = list(newresp = function(fit) model.frame(fit)[[1]]),
    density = list(at = 2), log_density = list(at = 2), cdf = list(q = 2), log_cdf = list(q = 2),
    quantile = list(p = 0.5), ellipsis_info = list(smaller), test_likelihoodratio = list(smaller),
    model.sel = list(smaller), test_wald = list(smaller), check_predictions = list(iterations = 2),
    simulate_model = list(iterations = 5)
  )
}

# Values to try for an argument, by "generic:argument" or else by its name. A flag is tried at the
# opposite of its default and a choice at each of its others, so neither is listed.
argument_values <- function(d) {
  doubled <- function(fit) 4 * vcov(fit, complete = FALSE)
  list(
    component = list("zero", "zi", "fixed"), model = list("zero"), effects = list("random"),
    level = list(0.5), conf.level = list(0.5), ci = list(0.5), ci_level = list(0.5),
    vcov = list(doubled), vcov. = list(doubled), vcov_args = list(list(type = "HC0")),
    data = list(d[1:20, ], d), newdata = list(d[4:9, ], function(fit) {
      if (in_space(fit)) family_table()[1:3, ] else data.frame(x = 3:1, t = 121:123)
    }),
    seed = list(2), nsim = list(2), iterations = list(3), n_paths = list(200), times = list(200),
    digits = list(2, 7), parm = list(2), k = list(5), scale = list(2), df = list(5), dof = list(5),
    error.df = list(5), re.form = list(NA, NULL), re_formula = list(NA), at = list(0:1),
    h = list(2), n_ahead = list(2), horizon = list(2), site = list(2), time = list(3),
    which = list("pit", "trace"), main = list("Title"), variable = list("x"),
    loadings = list(matrix(2, 6, 1), matrix(2)), threshold = list(3), of = list("risk"),
    tolerance = list(10, 1e-300), metrics = list("AIC"), estimator = list("REML"),
    approximation = list("delta"), model_component = list("zi"), by_group = list(TRUE),
    null_model = list(function(fit) count_glm(v ~ 1 + (1 | g), d[1:60, ])),
    method = list("profile", "correlation", "kenward"), ci_method = list("profile"),
    ci_type = list("prediction"), dispersion_method = list("mad"), alternative = list("less"),
    include_random = list(FALSE), predict = list("link"),
    additional_variables = list("spare"), source = list("frame"), standardize = list("refit"),
    keep = list("x"), drop = list("x"), p_adjust = list("holm"), scope = list(~x, ~ . + spare),
    formula. = list(. ~ . - x),
    row.names = list(function(x) paste0("r", seq_len(nrow(as.data.frame(x))))),
    name = list(function(fit) function(model) "a"), coef. = list(function(fit) 2 * coef(fit)),
    order.by = list(d$x), sigma = list(2), offset = list(0), lin.pred = list(TRUE, FALSE),
    rhs = list(1), test = list("F", "Chisq"), by = list("f", ~f), column_index = list(2),
    type = list("link", "HC0", "model", "zero_inflated", 3, "innovation", "density"),
    singular.ok = list(FALSE), suppress.vcov.msg = list(TRUE), interval = list("prediction"),
    simulateREs = list("unconditional", "conditional"), q = list(3), p = list(0.9),
    xlim = list(c(1, 2)), ylim = list(c(1, 2)), log = list("x", TRUE), ann = list(FALSE),
    condition = list(c(x = 1)), conf.method = list("profile"), conf.int = list(TRUE, FALSE),
    exponentiate = list(TRUE), save_psis = list(TRUE), complete = list(FALSE, TRUE),
    new_data = list(tsibble::tsibble(t = 121:125, s = 1:5, index = "t")),
    `residuals:type` = list("response"), `check_overdispersion:residual_type` = list("exact"),
    rank = list("BIC"), prewhite = list(1), weights = list(c(1, 0.5)),
    ar.method = list("yule-walker"),
    `get_datagrid:factors` = list("all"), `get_datagrid:numerics` = list("all"),
    `emm_basis:component` = list("zi"),
    `modelparm:coef.` = list(function(fit) function(x) 2 * coef(x))
  )
}

# Arguments that matter only beside others, by "class:argument", "generic:argument" or the name.
argument_contexts <- list(
  `predict:level` = list(interval = "confidence"), `predict:at` = list(type = "prob"),
  `predict:seed` = list(interval = "prediction", parameter_uncertainty = TRUE, n_paths = 100),
  `predict:n_paths` = list(interval = "prediction", parameter_uncertainty = TRUE, n_paths = 100),
  `predict:parameter_uncertainty` = list(se.fit = TRUE),
  `tallyfit_stkalman_count:n_paths` = list(total = TRUE, interval = "prediction"),
  `predict:allow.new.levels` = list(newdata = data.frame(f = "1", x = 0, z = 0, E = 1, g = "new")),
  `tidy:conf.level` = list(conf.int = TRUE), `augment:conf.level` = list(interval = "confidence"),
  `residuals:seed` = list(type = "quantile"), vcov_args = list(vcov = "HC"),
  `get_predicted:vcov` = list(ci = 0.9), `get_predicted:ci_type` = list(ci = 0.9),
  `get_predicted:vcov_args` = list(ci = 0.9, vcov = "HC"),
  `linearHypothesis:suppress.vcov.msg` = list(vcov. = function(fit) vcov(fit)),
  `linearHypothesis:rhs` = list(hypothesis.matrix = c(0, 0, 0, 1)),
  `tidy:conf.method` = list(conf.int = TRUE), `ellipsis_info:only_models` = list(other = 1),
  `predict:loadings` = list(newdata = data.frame(station = 0, month = 1, lon = 0, lat = 0, x = 0)),
  `linearHypothesis:error.df` = list(test = "F"), `vcovHAC:ar.method` = list(prewhite = 1),
  `plot:seed` = list(which = "qq"), `autoplot:seed` = list(which = "qq"),
  `forecast:seed` = list(parameter_uncertainty = TRUE, n_paths = 100),
  `forecast:n_paths` = list(parameter_uncertainty = TRUE, n_paths = 100),
  `emm_basis:sigma` = list(type = "response", bias.adjust = TRUE),
  `emm_basis:bias.adjust` = list(type = "response")
)
