//! What the reader-writer locks share: their vocabulary, an ordinary lock to fall back on, and the
//! `lock_api` traits.

mod adapter;
mod holds;
mod interface;
mod plain;
mod recursive;
pub mod tracked;

pub(crate) use adapter::{impl_raw_rwlock, rwlock_aliases};
pub(crate) use holds::Holds;
pub use holds::Mode;
pub use interface::{Fairness, Limit, ReaderWriter};
pub(crate) use plain::Farewell;
pub use plain::PlainRwLock;
pub(crate) use recursive::recursive_rwlock;
