#![doc = include_str!("../README.md")]
#![no_std]

mod ticket;

/// The ticket lock under the waiting policy `W`, which is [`Spin`], `Park` or `InOrder`.
pub type RawTicketLock<W> = lock_support::RawFair<ticket::Ticket, W>;

lock_support::fair_modules!(RawTicketLock, "ticket_api");
