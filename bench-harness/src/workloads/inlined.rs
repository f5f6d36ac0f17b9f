//! Which workloads get a timed loop of their own for each lock.

use std::any::Any;

use crossbeam_utils::CachePadded;

use super::fibonacci::Fibonacci;
use super::group_by::GroupBy;
use super::mix::Mix;
use super::moving_owner::MovingOwner;
use super::one_lock::{Reads, Writes};
use super::packets::Packets;
use super::router::Router;
use super::token_ring::TokenRing;
use crate::measure::lock::Lock;
use crate::measure::loops::{NoWork, Untimed, bare_loop, task_loop};
use crate::measure::program::{Task, TaskOf};
use crate::measure::shift::{Shift, Tally};
use crate::measure::slot::Slot;
use crate::measure::workload::Access;

/// The lock is inlined into every loop, and so is each built-in workload as
/// it runs by default. Anything else shares a loop that calls the workload
/// through a pointer, at the same cost for every lock.
pub(crate) fn run<L: Lock>(slots: &[Slot<L>], task: &mut dyn Task, shift: Shift<'_>) -> Tally {
    let any: &mut dyn Any = task;
    macro_rules! inline {
            ($style:expr, $($workload:ty),+) => {$(
                if let Some(task) = any.downcast_mut::<TaskOf<$workload>>() {
                    return task_loop(slots, task, shift, $style);
                }
            )+};
        }

    if shift.inside.is_none() && shift.outside.is_none() {
        if shift.alone && any.is::<TaskOf<Writes>>() {
            return bare_loop::<L, false>(&slots[0], shift);
        }
        if shift.alone && any.is::<TaskOf<Reads>>() {
            return bare_loop::<L, true>(&slots[0], shift);
        }
        if let Some(task) = any.downcast_mut() {
            return mix_loop(slots, task, shift);
        }
        inline!(
            NoWork,
            Fibonacci,
            GroupBy,
            MovingOwner,
            Packets,
            Router,
            TokenRing
        );
    }
    inline!(Untimed, Writes);
    task_loop(slots, task, shift, Untimed)
}

/// Runs each stretch of identical accesses in a loop of its own, so that a
/// thread which keeps to its lock pays next to nothing for the choice.
#[inline(never)]
fn mix_loop<L: Lock>(slots: &[Slot<L>], task: &mut TaskOf<Mix>, shift: Shift<'_>) -> Tally {
    let mut local = CachePadded::new(L::Local::default());
    let mut tally = Tally::default();
    let (mix, picker) = (&*task.workload, &mut task.worker);
    let usual = &slots[picker.usual.lock];
    loop {
        if picker.repeats > 0 {
            picker.repeats -= match picker.usual.shared {
                true => usual.repeat::<true>(picker.repeats, &mut local, &mut tally, shift),
                false => usual.repeat::<false>(picker.repeats, &mut local, &mut tally, shift),
            };
            if shift.is_over() {
                return tally;
            }
        }
        let Access { lock, shared } = mix.end_stretch(picker);
        slots[lock].enter(shared, &mut local, &mut tally, || {});
        if shift.is_over() {
            return tally;
        }
    }
}
