//! glmkit
