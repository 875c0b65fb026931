"""Generalized linear models and count regression for Polars."""

from glmkit.errors import GlmWarning as GlmWarning
