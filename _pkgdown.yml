template:
  bootstrap: 5

reference:
- title: Regressions
  contents: [count_glm, zip, hurdle, tallyfit-groups, predict.tallyfit_regression,
    predict.tallyfit_grouped, tallyfit-ranef, drop1.tallyfit_regression, overdispersion_test,
    collinearity, hatvalues.tallyfit]
- title: Count series
  contents: [ingarch, garma_nb, inar1, inar1_bayes, inar_prior, tallyfit-time,
    predict.tallyfit_series, forecast.tallyfit_series, select_order, waic_table, tallyfit-draws,
    adf_test]
- title: Space and time
  contents: [stkalman_count, stkalman_em, predict.tallyfit_stkalman_count,
    predict.tallyfit_stkalman, drop1.tallyfit_stkalman, states, spatial_weights, moran_test]
- title: Any fit
  contents: [tallyfit-methods, summary.tallyfit, confint.tallyfit, residuals.tallyfit,
    simulate.tallyfit, update.tallyfit, plot.tallyfit, boot_fit]
- title: Comparing and validating
  contents: [compare_models, anova.tallyfit, lr_test, boot_lr_test, backtest, cross_validate]
- title: Other packages
  contents: [tallyfit-broom, autoplot.tallyfit, tallyfit-easystats, tallyfit-effects,
    tallyfit-sandwich, tallyfit-fable, tallyfit-others]
- title: Data
  contents: [diphtheria, us_polio, colorado_rain]

articles:
- title: Analyses
  navbar: ~
  contents: [excess-zeros, groups, count-series, disease-counts, space-time, many-fits]
- title: Reference
  navbar: Reference
  contents: [other-packages, methods]
