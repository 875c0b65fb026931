//! A pointer to a family or link, which every pass copies.

use std::ops::Deref;
use std::sync::Arc;

/// Threads that fit many small models would queue for one reference count. A value of no size, as
/// most families and links are, needs none.
#[derive(Debug)]
pub(crate) enum Shared<T: ?Sized + 'static> {
    Empty(&'static T),
    Counted(Arc<T>),
}

impl<T: ?Sized> Shared<T> {
    pub(crate) fn new(value: Box<T>) -> Self {
        // A box of no size holds no memory to leak.
        if size_of_val(&*value) == 0 {
            Self::Empty(Box::leak(value))
        } else {
            Self::Counted(value.into())
        }
    }
}

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Empty(value) => Self::Empty(value),
            Self::Counted(value) => Self::Counted(Arc::clone(value)),
        }
    }
}

impl<T: ?Sized> Deref for Shared<T> {
    type Target = T;
    fn deref(&self) -> &T {
        match self {
            Self::Empty(value) => value,
            Self::Counted(value) => value,
        }
    }
}
