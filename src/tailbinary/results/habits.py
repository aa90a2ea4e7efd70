"""What other packages call the parts of a result, and what they are called here."""

_OURS = {
    "params": "coef coefs coef_ coefficients beta estimates",
    "std_errors": "se bse stderr std_err std_error standard_errors",
    "p_values": "pvalue pvalues pval p_value",
    "tidy()": "tstat tstats tvalues zvalues coeftable summary2 summary_frame",
    "conf_int()": "confint ci",
    "cov": "vcov cov_params",
    "loglik": "llf logLik log_likelihood",
    "pseudo_r2": "prsquared rsquared r2",
    "nobs": "N n n_obs",
    "predict()": "fitted fittedvalues fitted_values predict_proba",
    "effects()": "get_prediction",
    "average_partial_effects()": "get_margeff margins marginal_effects avg_slopes",
    "fixed_effects": "fixef estimated_effects",
    "wald_test()": "f_test t_test hypotheses linearHypothesis",
    "to_latex()": "as_latex etable",
    "to_dict()": "glance",
}
OUR_NAME = {theirs: ours for ours, names in _OURS.items() for theirs in names.split()}
