//! A packet processor, after Vasudevan, Namjoshi and Edwards, "Simple and Fast
//! Biased Locks".
//!
//! Source addresses are partitioned among the threads, and each thread keeps the
//! flow records of its partition. Now and then a packet concerns a flow of
//! another partition.

use super::mix::{Mix, Picker};
use super::word::{Tables, Word, balance, tables};
use crate::measure::workload::{Access, Workload};

const HOSTS_PER_PARTITION: usize = 256;
const PERCENT_IN_PARTITION: f64 = 99.99;
const PACKET_BYTES: std::ops::Range<usize> = 64..1500;

pub(crate) struct Packets {
    mix: Mix,
    flows: Tables<Flow, HOSTS_PER_PARTITION>,
}

#[derive(Default)]
struct Flow {
    packets: Word,
    bytes: Word,
}

pub(crate) struct Receiver {
    picker: Picker,
    /// The packet in hand: its source within the partition, and its length.
    host: usize,
    length: u64,
    packets: u64,
    bytes: u64,
}

impl Packets {
    pub(super) fn new(threads: usize) -> Self {
        Self {
            mix: Mix::lock_each(threads, PERCENT_IN_PARTITION, 0.0),
            flows: tables(threads),
        }
    }
}

impl Workload for Packets {
    type Worker = Receiver;

    fn locks(&self) -> usize {
        self.flows.len()
    }

    fn worker(&self, thread: usize) -> Receiver {
        Receiver {
            picker: self.mix.worker(thread),
            host: 0,
            length: 0,
            packets: 0,
            bytes: 0,
        }
    }

    #[inline]
    fn home(&self, receiver: &Receiver) -> Option<usize> {
        Some(receiver.picker.own_lock())
    }

    #[inline]
    fn next(&self, receiver: &mut Receiver) -> Access {
        let [host, length, ..] = receiver.picker.roll();
        receiver.host = host.below(HOSTS_PER_PARTITION);
        receiver.length = (PACKET_BYTES.start + length.below(PACKET_BYTES.len())) as u64;
        receiver.packets += 1;
        receiver.bytes += receiver.length;
        self.mix.next(&mut receiver.picker)
    }

    #[inline]
    fn section(&self, receiver: &mut Receiver, access: Access) {
        let flow = &self.flows[access.lock][receiver.host];
        flow.packets.add(1);
        flow.bytes.add(receiver.length);
    }

    fn check(&self, receivers: &[Receiver]) -> Result<(), String> {
        let flows = || self.flows.iter().flat_map(|table| table.iter());
        let packets = receivers.iter().map(|receiver| receiver.packets);
        balance("packets", flows().map(|flow| flow.packets.get()), packets)?;
        let bytes = receivers.iter().map(|receiver| receiver.bytes);
        balance("bytes", flows().map(|flow| flow.bytes.get()), bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_notices_a_lost_update() {
        let packets = Packets::new(2);
        let receivers = crate::workloads::rehearsal::rehearse(&packets, 2);
        packets.flows[1][7].bytes.set(0);
        assert!(packets.check(&receivers).unwrap_err().starts_with("bytes"));
    }
}
