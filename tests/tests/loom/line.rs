//! A line of waiters by itself, for the steps that no model of a whole lock can afford to reach.

use crate::kit::*;
use lock_support::internal::{AtomicU8, Followed, Line};
use std::rc::Rc;

/// As a thread does that has stepped aside. Returns whether it was dismissed.
fn stand(flags: &AtomicU8) -> bool {
    let line = Line(flags);
    let leads = line.try_lead() || line.follow(None) == Followed::Leads;
    if leads {
        line.leave();
    }
    !leads
}

#[test]
fn a_dismissal_races_the_heads_departure() {
    model(2, || {
        let flags = Rc::new(AtomicU8::new(0));
        assert!(Line(&*flags).try_lead());
        let follower = spawn(&flags, stand);
        let dismisser = spawn(&flags, |flags| Line(flags).dismiss_one());
        Line(&*flags).leave();
        assert_eq!(follower.join(), dismisser.join());
        assert!(Line(&*flags).try_lead());
    });
}

#[test]
fn a_dismissal_gets_one_follower_past_the_head_and_strands_no_other() {
    model(1, || {
        let flags = Rc::new(AtomicU8::new(0));
        let line = Line(&*flags);
        assert!(line.try_lead());
        let followers = [spawn(&flags, stand), spawn(&flags, stand)];
        while !line.dismiss_one() {
            loom::thread::yield_now();
        }
        line.leave();
        assert!(matches!(followers.map(Thread::join), [a, b] if a != b));
        assert!(line.try_lead());
    });
}
