# Times R on one workload, for peers.py. The file holds doubles, a column at a time: the response,
# the numbers, then the factors' codes.

arguments <- commandArgs(trailingOnly = TRUE)
model <- arguments[1]
rows <- as.integer(arguments[3])
numbers <- as.integer(arguments[4])
repeat_seconds <- as.numeric(arguments[5])
values <- matrix(readBin(arguments[2], "double", file.size(arguments[2]) / 8), rows)

prepare <- function(values) {
  data <- as.data.frame(values[, -1])
  data[-seq_len(numbers)] <- lapply(data[-seq_len(numbers)], factor)
  x <- model.matrix(~., data)
  y <- data$y <- values[, 1]
  switch(model,
    logit = \() glm.fit(x, y, family = binomial()),
    poisson = \() glm.fit(x, y, family = poisson()),
    nb = \() MASS::glm.nb(y ~ ., data),
    firth = \() brglm2::brglmFit(x, y, family = binomial(), control = list(type = "AS_mean")),
    hurdle = \() pscl::hurdle(y ~ ., data),
    `hurdle-nb` = \() pscl::hurdle(y ~ ., data, dist = "negbin"),
    zip = \() pscl::zeroinfl(y ~ ., data),
    zinb = \() pscl::zeroinfl(y ~ ., data, dist = "negbin")
  )
}

invisible(suppressWarnings(prepare(head(values, 1000))()))
fit <- prepare(values)
cat("ready\n")
flush(stdout())

now <- function() as.numeric(Sys.time())
deadline <- now() + repeat_seconds
best <- Inf
while (now() < deadline) {
  start <- now()
  result <- fit()
  best <- min(best, now() - start)
}
timing <- list(seconds = best, coefficients = unname(unlist(result$coefficients)))
cat(jsonlite::toJSON(timing, auto_unbox = TRUE, digits = NA))
