//! Timed waiters keep their place in the order, and those who leave do not disturb it.

use super::Timed;
use super::timeouts::{DEPARTURES, serve_after_departures};
use crate::subject::Subject;

group!(
    timed_and_plain_waiters_share_one_order,
    order_survives_departures,
);

pub(crate) fn timed_and_plain_waiters_share_one_order<R: Timed>(subject: &Subject<R>) {
    let (arrived, served) = serve_after_departures(subject, "t..tt.t");
    assert_eq!(served, arrived);
}

pub(crate) fn order_survives_departures<R: Timed>(subject: &Subject<R>) {
    let long_queue = "x.txx".repeat(16);
    for queue in DEPARTURES.into_iter().chain([&*long_queue]) {
        let (stayed, served) = serve_after_departures(subject, queue);
        assert_eq!(served, stayed, "queue {queue:?}");
    }
}
