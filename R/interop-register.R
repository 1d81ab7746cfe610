# Methods for the generics of suggested packages. NAMESPACE cannot declare them: R would then refuse
# to load this package beside any version of theirs that lacks one of the generics.

# By package and then by class, the generics that have a method here.
foreign_generics <- list(
  bayestestR = list(tallyfit = "ci"),
  car = list(tallyfit_regression = "Anova", tallyfit = c("linearHypothesis", "vif")),
  coda = list(tallyfit_inar_bayes = "as.mcmc.list"),
  DHARMa = list(
    tallyfit = c(
      "getFitted", "getObservedResponse", "getPearsonResiduals", "getRefit", "getResiduals",
      "getSimulations"
    )
  ),
  distributional = list(dist_tallyfit = c("cdf", "covariance", "log_cdf", "log_density")),
  effects = list(tallyfit = "effSources"),
  emmeans = list(tallyfit_regression = c("emm_basis", "recover_data")),
  fabletools = list(tallyfit_fable = c("model_sum", "report")),
  ggeffects = list(tallyfit = "get_predictions"),
  ggplot2 = list(tallyfit = "autoplot", tallyfit_forecast = "autoplot"),
  insight = list(
    tallyfit = c(
      "ellipsis_info", "find_algorithm", "find_formula", "find_parameters", "find_statistic",
      "find_transformation", "get_data", "get_datagrid", "get_deviance", "get_df",
      "get_dispersion", "get_intercept", "get_modelmatrix", "get_parameters", "get_predicted",
      "get_simulated", "get_statistic", "get_varcov", "is_converged", "model_info",
      "n_parameters", "null_model"
    ),
    tallyfit_regression = c("find_formula", "get_data"),
    tallyfit_grouped = "get_variance",
    lm = "ellipsis_info", merMod = "ellipsis_info", glmmTMB = "ellipsis_info",
    zeroinfl = "ellipsis_info", hurdle = "ellipsis_info", list = "ellipsis_info"
  ),
  lmtest = list(tallyfit = c("coefci", "coeftest", "lrtest", "waldtest")),
  loo = list(tallyfit_inar_bayes = c("loo", "waic")),
  marginaleffects = list(
    tallyfit_regression = c("get_coef", "get_predict", "get_vcov", "set_coef")
  ),
  MASS = list(tallyfit_regression = c("addterm", "dropterm")),
  modelsummary = list(tallyfit = "glance_custom"),
  multcomp = list(tallyfit = "modelparm"),
  MuMIn = list(tallyfit = c("coefTable", "getAllTerms", "makeArgs", "model.sel")),
  parameters = list(
    tallyfit = c("model_parameters", "p_value", "simulate_model", "standard_error")
  ),
  performance = list(
    tallyfit = c(
      "check_collinearity", "check_overdispersion", "check_predictions", "check_zeroinflation",
      "model_performance", "performance_aicc", "r2", "r2_mcfadden", "test_likelihoodratio",
      "test_wald"
    ),
    tallyfit_grouped = "check_singularity",
    tallyfit_count_glm = "r2_nagelkerke",
    ListTallyfit = c("test_likelihoodratio", "test_wald")
  ),
  pscl = list(tallyfit = "pR2"),
  sandwich = list(
    tallyfit = c("bread", "estfun", "vcovHC"),
    tallyfit_grouped = "vcovBS",
    tallyfit_series = "vcovHAC",
    tallyfit_regression = "vcovHC"
  )
)

# Registers each package's methods whenever it is loaded, and now if it already is.
register_foreign_methods <- function(namespace) {
  for (package in names(foreign_generics)) {
    methods <- foreign_methods(package)
    register <- method_registrar(methods, package, namespace)
    if (isNamespaceLoaded(package)) register()
    setHook(packageEvent(package, "onLoad"), register)
    # R's tools find a package's methods in this table, where NAMESPACE would have put them.
    table <- rbind(getNamespaceInfo(namespace, "S3methods"), unname(methods))
    setNamespaceInfo(namespace, "S3methods", table)
  }
}

# Undoes that. Otherwise the hooks and the methods, some of which are for other packages' classes,
# would go on running the code of a namespace that has been unloaded, and perhaps replaced on disk.
unregister_foreign_methods <- function(namespace) {
  is_ours <- function(f) is.function(f) && identical(topenv(environment(f)), namespace)
  for (package in names(foreign_generics)) {
    event <- packageEvent(package, "onLoad")
    setHook(event, Filter(Negate(is_ours), getHook(event)), "replace")
    if (!isNamespaceLoaded(package)) next
    table <- asNamespace(package)[[".__S3MethodsTable__."]]
    methods <- mget(foreign_methods(package)[, "name"], table, ifnotfound = list(NULL))
    rm(list = names(Filter(is_ours, methods)), envir = table)
  }
}

# A matrix with a row for each method of one package.
foreign_methods <- function(package) {
  by_class <- foreign_generics[[package]]
  generic <- unlist(by_class, use.names = FALSE)
  class <- rep(names(by_class), lengths(by_class))
  cbind(generic, class, name = paste(generic, class, sep = "."), package)
}

# A function that registers those `methods` whose generics the loaded version of `package` has.
method_registrar <- function(methods, package, namespace) {
  functions <- mget(methods[, "name"], namespace)
  force(package)
  function(...) {
    home <- asNamespace(package)
    known <- c(names(home), getNamespaceExports(home))
    for (i in which(methods[, "generic"] %in% known)) {
      registerS3method(methods[i, "generic"], methods[i, "class"], functions[[i]], home)
    }
  }
}
