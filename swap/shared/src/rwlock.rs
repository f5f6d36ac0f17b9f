//! A reader-writer lock with a stand-in's guards.

use crate::version::{Version, biased, plain};
use bounded_api::internal::ReaderWriter;
use bounded_api::{forward_rwlock, impl_raw_rwlock};
use std::marker::PhantomData;

/// A lock that any thread may release, so that its guards may be `Send`.
pub trait Sendable: ReaderWriter {}

impl Sendable for plain::RawRwLock {}
impl Sendable for biased::RawRwLock {}

/// The raw lock `L`, as a type of the stand-in `V`. Every read is recursive if `RECURSIVE`.
pub struct RawRwLock<L, V, const RECURSIVE: bool>(L, PhantomData<fn() -> V>);

forward_rwlock!(
    [L: Sendable, V: Version, const RECURSIVE: bool] RawRwLock<L, V, RECURSIVE>,
    unlocked: Self(L::UNLOCKED, PhantomData),
    is_tracked: V::DETECTS_DEADLOCKS,
    kind: L::KIND,
    is_recursive: RECURSIVE
);

impl_raw_rwlock!(
    [L: Sendable, V: Version, const RECURSIVE: bool] RawRwLock<L, V, RECURSIVE>,
    V::Guard,
    V::GuardMarker
);
