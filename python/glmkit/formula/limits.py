"""The sizes past which a formula is refused. docs/formulas.md lists them."""

MAX_CHARACTERS = 1_000_000
MAX_TOKENS = 100_000
MAX_NESTING = 100
MAX_TERMS = 10_000
# Unions of two terms while multiplying a formula out, which bounds the time that takes.
MAX_EXPANSION = 2_000_000
# Operations in one variable, and operands in a row of anything but `+` and `-`.
MAX_OPERATIONS = 50_000
MAX_OPERANDS = 200
# The core holds several square matrices of this side, at 800 MB each.
MAX_COLUMNS = 10_000
MAX_POLYNOMIAL_DEGREE = 30
MAX_SPLINE_DEGREE = 10
MAX_SPLINE_COLUMNS = 200
MAX_INTERVALS = 1_000
