"""What the tests share: R's values, comparisons, simulated data and independent likelihoods."""
