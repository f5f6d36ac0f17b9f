//! The locks that bias themselves: an ordinary lock, a protocol that lends it to one thread, and a
//! policy for when to.

mod biased;
mod fork;
mod guest;
mod mutex;
mod owner;
mod policy;
mod rwlock;
mod word;

pub use mutex::RawBiasedMutex;
pub use rwlock::RawBiasedRwLock;

/// Implements `Bias` and `Debug` for a newtype around `biased::Biased`.
macro_rules! impl_bias {
    ($type:ident) => {
        impl crate::bias::sealed::Sealed for $type {}

        impl crate::Bias for $type {
            fn biased_to(&self) -> Option<std::thread::ThreadId> {
                self.0.owner()
            }

            fn bias_to_current_thread(&self) -> bool {
                self.0.move_bias_here()
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($type))
                    .field("biased_to", &self.0.owner())
                    .finish()
            }
        }
    };
}

use impl_bias;
