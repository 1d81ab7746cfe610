test_that("drop1() keeps the rows that lack a covariate missing", {
  counts <- transform(latent_table(3, 15, 2), z = y, station = site, month = t)
  models <- list(
    function(formula, d) plane_fit(d, formula = formula, initial = "stationary"),
    function(formula, d) {
      formula <- update(formula, . ~ . + offset(log(exposure)))
      graph_fit(d, formula = formula, dist = "poisson", effects = c("time", "site"))
    }
  )
  Map(function(model, d) {
    d$x[c(3, 20, 41)] <- NA
    d$kind <- gl(3, 1, nrow(d))[rev(order(d$x))]
    fit <- model(z ~ x + kind + poly(month, 2), d)
    same_rows <- transform(d, z = replace(z, is.na(x), NA))
    table <- drop1(fit, ~ x + kind, test = "Chisq")
    smaller <- list(model(z ~ kind + poly(month, 2), same_rows), model(z ~ x + poly(month, 2), d))
    expect_near(table$AIC, vapply(c(list(fit), smaller), AIC, 0), 1e-5)
    expect_near(table[3, 4], anova(smaller[[2]], fit)[2, "Pr(>Chisq)"], 1e-5)
    expect_equal(table$Df, c(NA, 1, 2))
    expect_equal(
      dimnames(drop1(fit)), list(c("<none>", "x", "kind", "poly(month, 2)"), c("Df", "AIC"))
    )
    expect_bad_input(drop1(fit, "w"), "`w`, not in the model")
  }, models, list(spatial_table(), counts))
})
