# Writes simulated.csv, and R's fits to it in models.json. Run it from the repository's root:
#
#     Rscript tests/reference/models.R
#
# It needs MASS, brglm2, jsonlite, numDeriv, pscl, robustbase, sandwich and statmod.

folder <- "tests/reference"
first_rows <- 1:3 # per-row values are kept for these alone

simulate_data <- function(n = 240) {
  set.seed(1)
  d <- data.frame(
    x = round(runif(n, -1, 1), 2), z = round(runif(n, -1, 1), 2),
    g = sample(c("a", "b", "c"), n, TRUE), w = sample(1:3, n, TRUE),
    shift = round(runif(n, 0, 0.02), 3), # an offset small enough for every link
    years = round(runif(n, 0.5, 2), 1), site = sample(1:20, n, TRUE), wave = sample(1:12, n, TRUE)
  )
  eta <- 0.4 * d$x + 0.2 * (d$g == "b") - 0.1 * (d$g == "c")
  kept <- rbinom(n, 1, plogis(0.8 - d$z))
  d$amount <- round(rgamma(n, 6, 6 / exp(0.5 + eta)), 3)
  d$event <- rbinom(n, 1, plogis(-0.5 + 1.5 * eta))
  d$trials <- sample(2:9, n, TRUE)
  d$successes <- rbinom(n, d$trials, plogis(-0.5 + 1.5 * eta))
  d$count <- rpois(n, exp(1 + eta))
  d$spread <- rnbinom(n, size = 2, mu = exp(1.2 + eta))
  d$inflated <- kept * rnbinom(n, size = 3, mu = d$years * exp(1.3 + eta))
  d$claims <- round(rgamma(n, 2 * rpois(n, exp(0.5 + eta)), 2), 3)
  d$skewed <- kept * rgeom(n, 1 / (1 + d$years * exp(2 + eta)))
  d$outlying <- d$count + 20 * (seq_len(n) %% 30 == 0)
  d$split <- as.integer(d$x + 0.5 * d$z > 0.2) # completely separated
  d
}

write.csv(simulate_data(), file.path(folder, "simulated.csv"), row.names = FALSE, quote = FALSE)
d <- read.csv(file.path(folder, "simulated.csv"))

cases <- list()
add_case <- function(name, call, formula, options, expect) {
  cases[[length(cases) + 1]] <<- list(
    name = paste(name, collapse = "-"), call = call, formula = formula,
    options = Filter(Negate(is.null), options), expect = expect
  )
}
row_weights <- function(column) if (is.null(column)) rep(1, nrow(d)) else d[[column]]
errors <- function(covariance) unname(sqrt(diag(covariance)))
estimates <- function(coefficients, covariance) {
  list(names = names(coefficients), coef = unname(coefficients), se = errors(covariance))
}

# The exact roots of `statistic(j, value)`, a chi-square. MASS only interpolates them.
profile_limits <- function(coefficients, se, statistic) {
  t(sapply(seq_along(coefficients), function(j) {
    excess <- function(value) statistic(j, value) - qchisq(0.95, 1)
    sapply(c(-1, 1), function(side) {
      bracket <- coefficients[j] + side * c(0.5, 2.5) * se[j]
      direction <- if (side > 0) "upX" else "downX"
      uniroot(excess, sort(bracket), extendInt = direction, tol = 1e-9 * se[j])$root
    })
  }))
}

# numDeriv's own steps are relative, and so drown in rounding for a parameter near zero.
derivative <- function(kind, f, at) {
  kind(\(step) f(at + step), 0 * at, method.args = list(eps = 0.02))
}

polish <- function(objective, parameters) {
  hessian <- derivative(numDeriv::hessian, objective, parameters)
  for (step in 1:4) {
    parameters <- parameters - solve(hessian, derivative(numDeriv::grad, objective, parameters))
  }
  parameters
}

# GLMs ---------------------------------------------------------------------------------------------

tight <- glm.control(epsilon = 1e-14, maxit = 200)

r_family <- function(options) {
  name <- if (options$link == "inverse_squared") "1/mu^2" else options$link
  link <- make.link(name)
  switch(options$family,
    gamma = Gamma(link),
    inverse_gaussian = inverse.gaussian(link),
    negbin = MASS::negative.binomial(options$theta, link),
    tweedie = statmod::tweedie(options$power, c(log = 0, sqrt = 0.5, identity = 1)[[name]]),
    get(options$family)(link)
  )
}

# R finds no start for bounded links, and stops on the deviance, a little short of the maximum.
converged_glm <- function(formula, family, weights) {
  fit_from <- function(start, family) {
    arguments <- list(as.formula(formula), family, d, weights, start = start, control = tight)
    suppressWarnings(do.call(glm, arguments)) # of halved steps; convergence is checked below
  }
  plain <- fit_from(NULL, if (grepl("binomial", family$family)) binomial() else gaussian())
  start <- qr.coef(qr(model.matrix(plain)), rep(family$linkfun(mean(plain$y)), nrow(d)))
  for (again in 1:20) {
    fit <- fit_from(start, family)
    start <- coef(fit)
  }
  stopifnot(fit$converged, !fit$boundary)
  fit
}

glm_values <- function(fit, dispersion, likelihood) {
  values <- c(estimates(coef(fit), summary(fit, dispersion = dispersion)$cov.scaled), list(
    deviance = deviance(fit), null_deviance = fit$null.deviance, df_residual = fit$df.residual,
    df_null = fit$df.null, nobs = nobs(fit), dispersion = dispersion,
    predict = unname(fitted(fit)[first_rows])
  ))
  if (likelihood) values <- c(values, loglik = c(logLik(fit)), aic = AIC(fit), bic = BIC(fit))
  values
}

sandwich_values <- function(fit) {
  types <- c("HC0", "HC1", "HC2", "HC3")
  clustered <- function(by) errors(sandwich::vcovCL(fit, cluster = d[by], type = "HC0"))
  list(
    sandwich = sapply(types, function(type) errors(sandwich::vcovHC(fit, type)), simplify = FALSE),
    one_way = clustered("site"), two_way = clustered(c("site", "wave"))
  )
}

diagnostic_values <- function(fit) {
  first <- function(values) unname(values[first_rows])
  types <- c("deviance", "pearson", "response", "working")
  list(
    residuals = sapply(types, function(type) first(residuals(fit, type)), simplify = FALSE),
    influence = lapply(list(
      hatvalues = hatvalues(fit), rstandard = rstandard(fit), rstudent = rstudent(fit),
      cooks_distance = cooks.distance(fit)
    ), first),
    dfbeta = unname(dfbeta(fit)[first_rows, ]),
    predict_se = first(predict(fit, se.fit = TRUE)$se.fit)
  )
}

deviance_profile <- function(fit, dispersion, se) {
  x <- model.matrix(fit)
  offset <- if (is.null(fit$offset)) 0 else fit$offset
  profile_limits(coef(fit), se, function(j, value) {
    held <- glm.fit(x[, -j], fit$y, fit$prior.weights,
      etastart = fit$linear.predictors, offset = offset + value * x[, j],
      family = fit$family, control = tight
    )
    (held$deviance - deviance(fit)) / dispersion
  })
}

add_glm <- function(label, formula, options, detailed = FALSE) {
  fit <- converged_glm(formula, r_family(options), row_weights(options$weights))
  dispersion <- if (options$family == "negbin") 1 else summary(fit)$dispersion
  expect <- glm_values(fit, dispersion, !grepl("quasi|tweedie", options$family))
  if (detailed) {
    expect <- c(expect, sandwich_values(fit))
    expect$confint <- deviance_profile(fit, dispersion, expect$se)
    # R's diagnostics estimate a dispersion for the negative binomial, which has none.
    if (options$family != "negbin") expect <- c(expect, diagnostic_values(fit))
  }
  add_case(c(options$family, options$link, label), "glm", formula, options, expect)
}

share_links <- c("logit", "probit", "cloglog", "cauchit", "log", "identity")
count_links <- c("log", "sqrt", "identity", "inverse")
amount_links <- c("log", "identity", "inverse", "inverse_squared", "sqrt")
families <- list(
  list("amount", amount_links, list(family = "gaussian")),
  list("amount", amount_links, list(family = "gamma")),
  list("amount", amount_links, list(family = "inverse_gaussian")),
  list("cbind(successes, trials - successes)", share_links, list(family = "binomial")),
  list("cbind(successes, trials - successes)", share_links, list(family = "quasibinomial")),
  list("count", count_links, list(family = "poisson")),
  list("spread", count_links, list(family = "quasipoisson")),
  list("spread", count_links, list(family = "negbin", theta = 2.5)),
  list("claims", count_links[1:3], list(family = "tweedie", power = 1.5))
)
for (entry in families) {
  for (link in entry[[2]]) {
    add_glm(NULL, paste(entry[[1]], "~ x + g + offset(shift)"),
      c(entry[[3]], link = link, weights = "w"),
      detailed = link == entry[[2]][1]
    )
  }
}
add_glm("plain", "amount ~ x * g", list(family = "gaussian", link = "identity"), TRUE)
add_glm("binary", "event ~ x + g", list(family = "binomial", link = "logit"), TRUE)
add_glm("binary", "event ~ x + g", list(family = "binomial", link = "probit"), TRUE)
add_glm("shares", "I(successes/trials) ~ x + z", list(
  family = "binomial", link = "cloglog", weights = "trials"
), TRUE)
add_glm("power-2.5", "amount ~ x + g", list(family = "tweedie", power = 2.5, link = "log"))
for (options in list(
  list(family = "poisson", link = "log"), list(family = "gamma", link = "log"),
  list(family = "gaussian", link = "identity"), list(family = "binomial", link = "probit")
)) {
  response <- switch(options$family, poisson = "count", binomial = "event", "amount")
  add_glm("no-intercept", paste(response, "~ 0 + x + g"), options)
  add_glm("no-intercept-offset", paste(response, "~ 0 + g + offset(log(years))"), options)
  add_glm("exposure", paste(response, "~ x + offset(log(years))"), options)
}

# The negative binomial with theta estimated -------------------------------------------------------

add_glm_nb <- function(label, formula, link, weights = NULL) {
  # Asked for this much, MASS reports that its alternation never ends.
  fit <- suppressWarnings(do.call(MASS::glm.nb, list(
    as.formula(formula), d, row_weights(weights),
    link = link, control = glm.control(epsilon = 1e-14, maxit = 100)
  )))
  loglik <- function(theta) {
    sum(fit$prior.weights * dnbinom(fit$y, size = theta, mu = fitted(fit), log = TRUE))
  }
  stopifnot(abs(numDeriv::grad(loglik, fit$theta)) < 1e-6)
  expect <- c(glm_values(fit, 1, TRUE), list(
    # MASS takes the curvature one step before its last.
    theta = fit$theta, theta_se = c(1 / sqrt(-numDeriv::hessian(loglik, fit$theta)))
  ))
  if (link == "log") expect <- c(expect, sandwich_values(fit))
  add_case(c("glm_nb", link, label), "glm_nb", formula, list(link = link, weights = weights), expect)
}

for (link in c("log", "sqrt", "identity")) {
  add_glm_nb("plain", "spread ~ x + g", link)
  add_glm_nb("weighted", "spread ~ x + g + offset(shift)", link, "w")
}
add_glm_nb("exposure", "inflated ~ x + g + offset(log(years))", "log")

# Firth's bias reduction ---------------------------------------------------------------------------

penalized_profile <- function(fit, se) {
  x <- model.matrix(fit)
  penalized <- function(beta) {
    mu <- fit$family$linkinv(c(x %*% beta) + fit$offset)
    information <- crossprod(x, fit$prior.weights * fit$family$variance(mu) * x)
    deviance <- sum(fit$family$dev.resids(fit$y, mu, fit$prior.weights))
    c(determinant(information)$modulus - deviance) / 2
  }
  profile_limits(coef(fit), se, function(j, value) {
    held <- function(others) penalized(append(others, value, j - 1))
    control <- list(fnscale = -1, reltol = 1e-15, parscale = se[-j], maxit = 500)
    best <- optim(coef(fit)[-j], held, method = "BFGS", control = control)
    2 * (penalized(coef(fit)) - best$value)
  })
}

add_firth <- function(label, formula, family, link, weights = NULL) {
  options <- list(family = family, link = link, firth = TRUE, weights = weights)
  start <- if (label != "separated") {
    coef(converged_glm(formula, r_family(options), row_weights(weights)))
  }
  fit <- do.call(glm, list(
    as.formula(formula), r_family(options), d, row_weights(weights),
    start = start, method = brglm2::brglmFit, type = "AS_mean", epsilon = 1e-11, maxit = 5000
  ))
  stopifnot(fit$converged)
  expect <- c(estimates(coef(fit), vcov(fit)), list(predict = unname(fitted(fit)[first_rows])))
  if (link == get(family)()$link) expect$confint <- penalized_profile(fit, expect$se)
  add_case(c("firth", family, link, label), "glm", formula, options, expect)
}

for (link in share_links) {
  add_firth("weighted", "cbind(successes, trials - successes) ~ x + g + offset(shift)",
    "binomial", link, "w"
  )
}
add_firth("binary", "event ~ x + g + offset(shift)", "binomial", "logit")
add_firth("separated", "split ~ x + g + offset(shift)", "binomial", "logit")
for (link in count_links[1:3]) {
  add_firth("weighted", "count ~ x + g + offset(shift)", "poisson", link, "w")
}

# Hurdle and zero-inflated models ------------------------------------------------------------------

# Each row's probability of `y`, with parameters in the order count, zero, log theta.
two_part_probability <- function(call, options, fit, parameters, y) {
  x <- fit$x$count
  z <- fit$x$zero
  offset <- function(part) if (is.null(fit$offset[[part]])) 0 else fit$offset[[part]]
  mu <- exp(c(x %*% parameters[seq_len(ncol(x))]) + offset("count"))
  eta <- c(z %*% parameters[ncol(x) + seq_len(ncol(z))]) + offset("zero")
  link <- if (identical(options$zero_dist, "poisson")) "cloglog" else options$zero_link
  share <- make.link(link)$linkinv(eta)
  theta <- switch(options$dist, poisson = Inf, geometric = 1, negbin = exp(tail(parameters, 1)))
  count <- function(y) dnbinom(y, size = theta, mu = mu)
  if (call == "hurdle") {
    (y == 0) * (1 - share) + (y > 0) * share * count(y) / (1 - count(0))
  } else {
    (y == 0) * share + (1 - share) * count(y)
  }
}

# pscl stops within about 1e-4 standard errors. Newton steps finish the job, on a likelihood that
# is first checked against pscl's own.
add_two_part <- function(label, call, formula, options) {
  weights <- row_weights(options$weights)
  arguments <- list(as.formula(formula), d, weights = weights, dist = options$dist, x = TRUE)
  arguments$link <- options$zero_link
  arguments$zero.dist <- options$zero_dist
  fit <- do.call(getExportedValue("pscl", call), arguments)
  # With weights, pscl's zero-inflated negative binomial stops far short. Repeated rows cure that.
  arguments[[2]] <- d[rep(seq_len(nrow(d)), weights), ]
  arguments$weights <- NULL
  repeated <- do.call(getExportedValue("pscl", call), arguments)
  probability <- function(parameters, y) two_part_probability(call, options, fit, parameters, y)
  row_logliks <- function(parameters) weights * log(probability(parameters, fit$y))
  loglik <- function(parameters) sum(row_logliks(parameters))
  start <- c(coef(repeated), if (options$dist == "negbin") log(unname(repeated$theta)))
  stopifnot(abs(loglik(start) - repeated$loglik) < 1e-8)

  best <- polish(loglik, start)
  bread <- solve(-derivative(numDeriv::hessian, loglik, best))
  stopifnot(abs(best - start) < 0.02 * errors(bread))
  kept <- seq_along(coef(fit))
  scores <- derivative(numDeriv::jacobian, row_logliks, best)
  sandwich <- function(scores) errors(bread %*% crossprod(scores) %*% bread)[kept]
  sites <- length(unique(d$site))
  pmf <- sapply(0:400, function(y) probability(best, y)[first_rows])
  expect <- c(estimates(best[kept], bread[kept, kept]), list(
    loglik = loglik(best), aic = 2 * (length(best) - loglik(best)),
    predict = c(pmf %*% 0:400), pmf = pmf[, 1:3], sandwich = list(HC0 = sandwich(scores)),
    one_way = sandwich(rowsum(scores, d$site)) * sqrt(sites / (sites - 1))
  ))
  if (options$dist == "negbin") {
    expect$theta <- exp(unname(tail(best, 1)))
    expect$theta_se <- expect$theta * tail(errors(bread), 1)
  }
  add_case(c(call, options$dist, label), call, formula, options, expect)
}

for (call in c("hurdle", "zeroinfl")) {
  for (dist in c("poisson", "negbin", "geometric")) {
    response <- if (dist == "geometric") "skewed" else "inflated"
    formula <- paste(response, "~ x + g + offset(log(years)) | z + offset(shift)")
    for (link in share_links[1:5]) {
      add_two_part(link, call, formula, list(dist = dist, zero_link = link, weights = "w"))
    }
  }
  add_two_part("one-side", call, "inflated ~ x + z + offset(log(years))", list(
    dist = "negbin", zero_link = "logit"
  ))
}
add_two_part("censored", "hurdle", "inflated ~ x + z + offset(log(years))", list(
  dist = "poisson", zero_dist = "poisson", weights = "w"
))

# Robust fits --------------------------------------------------------------------------------------

add_mqle <- function(label, formula, family, bound = NULL) {
  control <- robustbase::glmrobMqle.control(
    acc = 1e-13, maxit = 2000, tcc = if (is.null(bound)) 1.345 else bound
  )
  fit <- robustbase::glmrob(as.formula(formula), family, d, method = "Mqle", control = control)
  stopifnot(fit$converged)
  options <- list(family = family, method = "mqle", bound = bound)
  add_case(c("mqle", family, label), "glm_robust", formula, options, c(
    estimates(coef(fit), vcov(fit)), list(predict = unname(fitted(fit)[first_rows]))
  ))
}

add_mqle("plain", "outlying ~ x + g", "poisson")
add_mqle("bound", "outlying ~ x + g", "poisson", 2)
add_mqle("exposure", "outlying ~ x + g + offset(log(years))", "poisson")
add_mqle("binary", "event ~ x + g", "binomial")
add_mqle("grouped", "cbind(successes, trials - successes) ~ x + g", "binomial")

lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = I(11))
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), file.path(folder, "models.json"))
