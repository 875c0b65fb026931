# Writes R's tests, partial residuals and marginal effects on simulated.csv to inference.json.
# Run it from the repository's root, after models.R:
#
#     Rscript tests/reference/inference.R
#
# It needs MASS, jsonlite, lmtest, numDeriv, pscl and sandwich.

folder <- "tests/reference"
d <- read.csv(file.path(folder, "simulated.csv"), stringsAsFactors = TRUE)
tight <- glm.control(epsilon = 1e-12, maxit = 200)

fit <- function(call, formula, options = NULL) {
  arguments <- list(as.formula(formula), data = d)
  if (!is.null(options$weights)) arguments$weights <- d[[options$weights]]
  if (call == "glm") {
    family <- get(sub("^gamma$", "Gamma", options$family))
    arguments$family <- if (is.null(options$link)) family() else family(options$link)
    return(do.call(glm, c(arguments, list(control = tight))))
  }
  if (call == "glm_nb") {
    return(do.call(MASS::glm.nb, c(arguments, list(control = tight))))
  }
  do.call(getExportedValue("pscl", call), c(arguments, dist = options$dist, reltol = 1e-15))
}
case <- function(name, call, formula, options, expect) {
  model <- fit(call, formula, options)
  list(name = name, call = call, formula = formula, options = options, expect = expect(model))
}
no_options <- setNames(list(), character())
loglik <- function(model) as.numeric(logLik(model))

# Analysis of deviance -----------------------------------------------------------------------------

term_table <- function(term, df, deviance, p_value) {
  list(term = I(term), df = I(df), deviance = I(deviance), p_value = I(p_value))
}

deviance_tables <- function(model) {
  known <- inherits(model, "negbin") || model$family$family %in% c("poisson", "binomial")
  test <- if (known) "Chisq" else "F"
  added <- suppressWarnings(anova(model, test = test))[-1, ]
  dropped <- suppressWarnings(drop1(model, test = test))[-1, ]
  list(
    anova = term_table(rownames(added), added$Df, added$Deviance, added[[ncol(added)]]),
    drop1 = term_table(
      rownames(dropped), dropped$Df, dropped$Deviance - deviance(model), dropped[[ncol(dropped)]]
    )
  )
}

# pscl has neither table, so each smaller model is fitted.
two_part_tables <- function(call, dist) {
  function(model) {
    of <- \(sides) sapply(sides, \(s) loglik(fit(call, paste("inflated ~", s), list(dist = dist))))
    table <- function(change) {
      df <- c(1, 2, 1, 1)
      terms <- c("count_x", "count_g", "zero_z", "zero_x")
      term_table(terms, df, unname(change), pchisq(unname(change), df, lower.tail = FALSE))
    }
    list(
      anova = table(2 * diff(of(c("1 | 1", "x | 1", "x + g | 1", "x + g | z", "x + g | z + x")))),
      drop1 = table(
        2 * (loglik(model) - of(c("g | z + x", "x | z + x", "x + g | x", "x + g | z")))
      )
    )
  }
}

poisson_options <- list(family = "poisson")
deviance_cases <- list(
  case("gaussian", "glm", "amount ~ x * g + z", list(family = "gaussian"), deviance_tables),
  case(
    "gamma-weights", "glm", "amount ~ poly(x, 2) + g",
    list(family = "gamma", link = "log", weights = "w"), deviance_tables
  ),
  case("offset", "glm", "count ~ x + g * z + offset(log(years))", poisson_options, deviance_tables),
  case("quasi", "glm", "spread ~ x + g", list(family = "quasipoisson"), deviance_tables),
  case(
    "cbind", "glm", "cbind(successes, trials - successes) ~ g + x",
    list(family = "binomial", link = "probit"), deviance_tables
  ),
  case("no-intercept", "glm", "count ~ 0 + g + x", poisson_options, deviance_tables),
  case("one-column", "glm", "count ~ 0 + x", poisson_options, deviance_tables),
  case("aliased", "glm", "count ~ x + z + I(x + z) + g", poisson_options, deviance_tables),
  case("negbin", "glm_nb", "spread ~ x + g", no_options, deviance_tables),
  case(
    "hurdle", "hurdle", "inflated ~ x + g | z + x", list(dist = "negbin"),
    two_part_tables("hurdle", "negbin")
  ),
  case(
    "zeroinfl", "zeroinfl", "inflated ~ x + g | z + x", list(dist = "poisson"),
    two_part_tables("zeroinfl", "poisson")
  )
)

# Firth's test of g: the penalty is the whole design's, with g's coefficients held at zero.
penalised_statistic <- function() {
  x <- model.matrix(~ x + z + g, d)
  best <- function(free) {
    objective <- function(b) {
      p <- plogis(drop(x[, free] %*% b))
      penalty <- determinant(crossprod(x * sqrt(p * (1 - p))))$modulus / 2
      sum(dbinom(d$event, 1, p, log = TRUE)) + penalty
    }
    optim(0 * free, objective, method = "BFGS", control = list(fnscale = -1, reltol = 1e-15))$value
  }
  2 * (best(1:5) - best(1:3))
}

# Nested fits and Wald tests -----------------------------------------------------------------------

gammas <- lapply(c("1", "x", "x * g"), function(terms) {
  # R's dispersion uses the weights of the step before the last, so start at the solution.
  first <- fit("glm", paste("amount ~", terms), list(family = "gamma"))
  glm(formula(first), Gamma, d, start = coef(first), control = tight)
})
nested_f <- do.call(anova, c(gammas, test = "F"))
negbins <- lapply(c("spread ~ x", "spread ~ x + g"), \(formula) fit("glm_nb", formula))
plain <- fit("glm", "spread ~ x + g", poisson_options)
inflated <- fit("zeroinfl", "spread ~ x + g | 1", list(dist = "poisson"))

wald <- function(large, small, covariance, test) {
  table <- lmtest::waldtest(large, small, vcov = covariance, test = test)
  list(statistic = table[2, 3], p_value = table[2, 4])
}
smaller <- fit("glm", "spread ~ x", poisson_options)

excess <- ((plain$y - fitted(plain))^2 - plain$y) / fitted(plain)
auxiliary <- coef(summary(lm(excess ~ 1)))

# Marginal effects ---------------------------------------------------------------------------------

# Those of x and of the levels of g, with the delta method over the coefficients.
effects <- function(model) {
  two_part <- is.list(model$coefficients)
  averages <- function(b) {
    model$coefficients <- if (two_part) relist(b, model$coefficients) else b
    at <- \(...) mean(predict(model, modifyList(d, list(...)), type = "response"))
    level <- \(name) at(g = factor(name, levels(d$g)))
    slope <- (at(x = d$x + 1e-5) - at(x = d$x - 1e-5)) / 2e-5
    c(slope, level("b") - level("a"), level("c") - level("a"))
  }
  jacobian <- numDeriv::jacobian(averages, coef(model), method.args = list(d = 0.02, r = 3))
  errors <- sqrt(diag(jacobian %*% vcov(model) %*% t(jacobian)))
  list(estimate = averages(coef(model)), std_error = errors)
}

effect_cases <- list(
  case("logit", "glm", "event ~ x * g + I(x^2)", list(family = "binomial"), effects),
  case("gamma", "glm", "amount ~ log(x + 1.01) + g", list(family = "gamma"), effects),
  case("negbin", "glm_nb", "spread ~ poly(x, 2) + g + offset(log(years))", no_options, effects),
  case("hurdle", "hurdle", "inflated ~ x + g | x + z", list(dist = "poisson"), effects),
  case("zeroinfl", "zeroinfl", "inflated ~ x | x + g", list(dist = "poisson"), effects)
)

partial <- function(model) list(values = unname(residuals(model, "partial")[1:4, ]))

values <- list(
  deviance = deviance_cases,
  effects = effect_cases,
  partial = list(
    case("intercept", "glm", "count ~ x * g", list(family = "poisson", weights = "w"), partial),
    case("no-intercept", "glm", "count ~ 0 + g + x", poisson_options, partial)
  ),
  firth_statistic = penalised_statistic(),
  nested_f = list(
    df = nested_f$Df[-1], deviance = nested_f$Deviance[-1], statistic = nested_f$F[-1],
    p_value = nested_f$`Pr(>F)`[-1]
  ),
  nested_negbin = do.call(anova, negbins)$`LR stat.`[2],
  poisson_against_negbin = 2 * (loglik(negbins[[2]]) - loglik(plain)),
  poisson_against_inflated = 2 * (loglik(inflated) - loglik(plain)),
  criteria = list(
    df = AIC(plain, negbins[[2]], inflated)$df, aic = AIC(plain, negbins[[2]], inflated)$AIC,
    bic = sapply(list(plain, negbins[[2]], inflated), \(model) AIC(model, k = log(nrow(d))))
  ),
  wald = list(
    model = wald(plain, smaller, vcov, "Chisq"),
    HC3 = wald(plain, smaller, sandwich::vcovHC, "Chisq"),
    clustered = wald(plain, smaller, \(m) sandwich::vcovCL(m, d$site, type = "HC0"), "Chisq"),
    f = wald(gammas[[3]], gammas[[2]], vcov, "F")
  ),
  goodness_of_fit = c(deviance(plain), sum(residuals(plain, "pearson")^2)),
  dispersion_test = list(dispersion = 1 + auxiliary[1], statistic = auxiliary[3])
)
json <- jsonlite::toJSON(values, auto_unbox = TRUE, digits = I(11), na = "null")
writeLines(json, file.path(folder, "inference.json"))
