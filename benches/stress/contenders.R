# R's answers, for contenders.py: problems as JSON on standard input, answers on standard output.

fit <- function(model, x, y) {
  control <- list(epsilon = 1e-12, maxit = 1000)
  switch(model,
    `log-binomial` = glm(y ~ 0 + x, binomial("log"), control = control),
    `gamma-log` = glm(y ~ 0 + x, Gamma("log"), control = control),
    negbin = MASS::glm.nb(y ~ 0 + x, control = glm.control(epsilon = 1e-10, maxit = 100)),
    firth = glm(y ~ 0 + x, binomial(), method = brglm2::brglmFit, type = "AS_mean", maxit = 1000),
    `hurdle-nb` = pscl::hurdle(y ~ 0 + x, dist = "negbin", reltol = 1e-14),
    zinb = pscl::zeroinfl(y ~ 0 + x, dist = "negbin", reltol = 1e-14)
  )
}

answer <- function(problem) {
  warned <- FALSE
  note_warning <- function(condition) {
    # brglm2 gives this warning whatever the data, from its own starting fit.
    if (!grepl("non-integer #successes", conditionMessage(condition))) warned <<- TRUE
    invokeRestart("muffleWarning")
  }
  tryCatch(
    {
      result <- withCallingHandlers(fit(problem$model, problem$x, problem$y), warning = note_warning)
      list(coefficients = unname(coef(result)), theta = unname(result$theta), warned = warned)
    },
    error = function(condition) list(coefficients = NULL, theta = NULL, warned = TRUE)
  )
}

problems <- jsonlite::fromJSON(readLines("stdin", warn = FALSE), simplifyDataFrame = FALSE)
answers <- lapply(problems, answer)
cat(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = I(17), na = "null", null = "null"))
