# R's model matrices for tests/formula. From the repository's root:
#     Rscript tests/reference/formulas.R
# Each column is stored as one number: its product with the vector sin(1), sin(2), ...

library(splines)
invisible(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
invisible(Sys.setlocale("LC_COLLATE", "C"))
set.seed(1)

n <- 60
data <- data.frame(
  x = round(rnorm(n), 3),
  z = round(rexp(n) + 0.1, 3),
  k = sample(0:9, n, TRUE),
  big = sample(c(49, 1000, 1e5, 123456.7, 1e-4), n, TRUE),
  time = 1.7e9 + sample(1e6, n),
  a = sample(c("p", "q"), n, TRUE),
  b = sample(c("u", "V", "w"), n, TRUE),
  e = factor(sample(c("low", "mid", "high"), n, TRUE), c("low", "mid", "high")),
  l = runif(n) < 0.5,
  `body mass` = round(runif(n, 1, 2), 3),
  `a-b` = sample(c("no", "yes"), n, TRUE),
  `2nd` = round(rnorm(n), 3),
  `*` = round(rnorm(n), 3),
  `^x$` = round(rnorm(n), 3),
  C = sample(1:3, n, TRUE),
  check.names = FALSE
)
data[["gr\u00f6\u00dfe"]] <- round(runif(n, 1, 2), 3)

# These also go to new rows, which lie beyond the range of the training rows.
new <- transform(data[1:12, c("x", "z", "k", "time", "a", "b", "e")], x = 3 * x, z = 4 * z - 1)
extrapolated <- c(
  "poly(x, 1)", "poly(x, 4)", "poly(z, degree = 8)", "poly(time, 3)", "poly(k, 9)", "poly(x, 2L)",
  "poly(x, 3, raw = TRUE)", "poly(x, deg = 2, raw = T)", "poly(x, 2):b", "b * poly(x, 2) * ns(z, 2)",
  "scale(x)", "scale(z, center = FALSE)", "scale(z, scale = FALSE)", "scale(x, center = 1, scale = 2)",
  "scale(time)", "scale(x):scale(z)",
  "ns(x)", "ns(x, 1)", "ns(x, 2)", "ns(x, df = 3)", "ns(z, df = 7)", "ns(time, 4)", "ns(k, 4)",
  "ns(x, df = 2, intercept = TRUE)", "ns(x, df = 3, intercept = TRUE)",
  "0 + ns(x, df = 5, intercept = TRUE)", "ns(x, knots = 0)", "ns(x, knots = c(0.5, -0.5))",
  "ns(x, df = 4, Boundary.knots = c(-1, 1))", "ns(x, knots = c(0, 0), Boundary.knots = c(-5, 5))",
  "ns(z, 3):a", "ns(pmax(x, 0), 3)",
  "bs(x)", "bs(x, df = 4)", "bs(z, 8)", "bs(time, df = 5)", "bs(k, df = 6)",
  "bs(x, df = 4, degree = 1)", "bs(x, degree = 1)", "bs(x, df = 5, degree = 2)",
  "bs(x, df = 7, degree = 5)", "0 + bs(x, df = 6, intercept = TRUE)", "bs(x, knots = -1:1)",
  "bs(x, knots = seq(-1, 1, by = 0.5))", "bs(x, knots = c(-1, 1)/2, Boundary.knots = c(-4, 4))",
  "bs(x, df = 5, Boundary.knots = c(-1, 1))", "bs(x, knots = c(0, 0, 0))", "bs(x, NULL, 0)"
)
written <- c(
  "1", "x + 0", "-1 + a + b", "0 + l", "l * a", "x:l", "0 + x:a + b", "x - 1 + 1", "x - (z - 1)",
  "x + -1", "-x + z", "+x", "x + x", "x^2", "(1 + x):a", "a * 1", "x:z + x:a", "a/b/x", "(a + b)/x",
  "x %in% (a + b)", "a + b %in% a", "(x + a + b)^2 - a:b", "(x + z + a + b)**3", "b:a + a + b",
  "a:b:e", "(a * b + x)^2", "x + (z > 1)", "x + k %% 2", "!l", "x + offset(log(z))",
  "`body mass` * `a-b`", "`2nd` + `*` * `^x$` + `x`", "log(`body mass`) + I(`*`/`^x$`)",
  "pmin(`*`, `^x$`) + scale(`*`) + I(`^x$` > 0)", "gr\u00f6\u00dfe + log(C) + factor(C)", ".", ". - x",
  "log(z) + log2(z) + log10(z) + log1p(z) + exp(-x) + sqrt(z) + abs(x) + floor(x)",
  "sin(2 * pi * k/12) + cos(x) + ceiling(x) + as.factor(C)",
  "log(z, 3) + log(base = 5, x = z) + log(z+0.50)", "pmin(x, 0) + pmax(x, z, 1)",
  "I(x^2) + I(x**3) + I(-x^2) + I(2^-x) + I(z^x^2) + I((x+z)*2) + I(x/z*k) + I(x-z-k) + I(1/z)",
  "I(x*100000) + I(x*1e-4) + I(x*0.001) + I(x*123456789) + I(x*1e15) + I(x*.5) + I(x*5.) + I(x*1E3)",
  "I(x*110000) + I(x*0.00012) + I(x*1e-300) + I(x*0.12345678901234567) + I(x*1234567890123456789)",
  "I(k %% 3) + I(k %/% 3) + I(-k %% 3) + I(x %% -0.7) + I(x %/% 0.3) + I(k %% z) + I(k %/% 0.1)",
  "I(big %% 49) + I(big %/% 49) + floor(big/49) + floor(log10(big)) + floor(log(big, 7))",
  "I(k %in% c(1, 2)) + I(k %in% 3:6) + I(b %in% c('u', \"w\")) + I(!e %in% 'low')",
  "I(x > 0 & z <= 1) + I(x >= 0 | !l) + I(a == 'p') + I(a != b) + I(k == 3) + I(!k) + I(x< -1)",
  "I(l * x) + I(l + l) + I((x > 0) * (z > 1)) + I(x * pi) + I(l == TRUE) + I(e == 'mid')",
  "ifelse(x > 0, log(abs(x)), 0) + ifelse(l, 'on', 'off') + ifelse(no = z, yes = x, test = k > 4)",
  "ifelse(x > 0, l, FALSE) + ifelse(k < 3, 'few', ifelse(k < 6, 'some', b))",
  "factor(k)", "factor(big)", "factor(l)", "factor(e)", "factor(floor(x))", "factor(x > 0):z",
  "factor(k/10 + 0.1)", "factor(ifelse(l, 0.3, ifelse(k > 4, 0.1 + 0.2, 1)))",
  "factor(b, levels = c('w', 'u', 'V'))", "factor(C, 3:1)", "factor(C, levels = c('2', '1', '3'))",
  "factor(C, levels = 0:4)", "factor(C, labels = c('one', 'two', 'three'))",
  "factor(e, labels = c('m', 'n', 'm')) * x", "factor(C, labels = 'L')",
  "factor(l, levels = c(TRUE, FALSE))", "relevel(e, 'high')", "relevel(e, ref = 2)",
  "relevel(factor(k), ref = '5')", "relevel(factor(b), \"w\") * a", "relevel(cut(x, 3), 2)",
  "cut(x, 2)", "cut(z, 4)", "cut(k, 3)", "cut(time, 3)", "cut(k, 3, right = FALSE)",
  "cut(x, c(-Inf, 0, 1, Inf))", "cut(z, breaks = c(0, 1, Inf))", "cut(x, c(-Inf, -1, 10))",
  "cut(k, c(0, 3, 9), include.lowest = TRUE)", "cut(k, c(9, 3, 0), NULL, TRUE, FALSE)",
  "cut(k, seq(-1, 20, 3))", "cut(k, seq(-1, 9, length.out = 3))", "cut(x, 3, dig.lab = 5)",
  "cut(big, c(0, 100, 12345, 1e6))", "cut(x, 3, labels = c('lo', 'mid', 'hi'))",
  "cut(x, 4, labels = FALSE)", "factor(cut(x, 4, labels = FALSE))", "cut(x, 2):cut(z, 2)",
  "I(scale(x)^2)", "poly(scale(log(z)), 2)", "ns(scale(x) * scale(z), 3)", "cut(scale(z), 3)",
  "scale(scale(x)^2)", "factor(floor(scale(x)))", "I(poly(x, 2))", "I(e)"
)

random_terms <- function(depth) {
  if (depth == 0) return(sample(c("x", "z", "a", "b", "l", "poly(k, 2)"), 1))
  left <- random_terms(depth - 1)
  operator <- sample(c("+", "+", "+", "*", ":", "/", "%in%", "-", "^"), 1)
  if (operator == "^") return(sprintf("(%s)^%d", left, sample(2:3, 1)))
  text <- paste(left, operator, random_terms(sample(depth, 1) - 1))
  # A removal may leave nothing, and R drops whatever is crossed with nothing.
  if (operator == "-") return(paste0("(", text, " + ", random_terms(0), ")"))
  if (runif(1) < 0.6) paste0("(", text, ")") else text
}
count <- as.integer(Sys.getenv("RANDOM_FORMULAS", 120))
random <- replicate(count, paste0(random_terms(sample(2:3, 1)), sample(c("", "", " - 1"), 1)))

project <- function(matrix) I(unname(drop(sin(seq_len(nrow(matrix))) %*% matrix)))
describe <- function(side) {
  formula <- paste("~", side)
  frame <- suppressWarnings(model.frame(as.formula(formula), data, drop.unused.levels = TRUE))
  terms <- terms(frame)
  matrix <- model.matrix(terms, frame)
  case <- list(
    formula = formula, names = I(colnames(matrix)), values = project(matrix),
    terms = I(labels(terms)), assign = I(attr(matrix, "assign")),
    droppable = I(drop.scope(terms))
  )
  if (side %in% extrapolated) case$new <- project(suppressWarnings(model.matrix(terms, new)))
  case
}

as_json <- function(value) jsonlite::toJSON(value, dataframe = "columns", auto_unbox = TRUE, digits = I(15))
cases <- vapply(c(extrapolated, written, random), function(side) as_json(describe(side)), "")
writeLines(
  c("{", paste0('"data": ', as_json(data), ","), paste0('"new": ', as_json(new), ","),
    '"cases": [', paste(cases, collapse = ",\n"), "]}"),
  "tests/reference/formulas.json"
)
