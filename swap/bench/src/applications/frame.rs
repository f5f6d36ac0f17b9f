//! A frame loop that draws a scene, while workers stream objects into it.
//!
//! A job computes some objects and then inserts them under the lock. The wait is a frame's `lock`.

use super::Mutex;
use super::measure::{Call, Report, measure};
use crate::{Result, Run};
use fastrand::Rng;
use std::collections::HashMap;
use std::f32::consts::TAU;
use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

const OBJECTS: u32 = 4096;
const OBJECTS_PER_JOB: usize = 256;
const FRAMES_PER_SECOND: u32 = 240;

type Position = [f32; 3];
type Scene = HashMap<u32, Position>;

fn place(random: &mut Rng) -> Position {
    let (sine, cosine) = (random.f32() * TAU).sin_cos();
    [sine, cosine, 1.0 + random.f32()]
}

pub fn run<M: Mutex<Scene>>(run: &Run) -> Result<Report> {
    let mut random = Rng::with_seed(0);
    let scene = M::from((0..OBJECTS).map(|id| (id, place(&mut random))).collect());
    let job = |random: &mut Rng| {
        let objects = [(); OBJECTS_PER_JOB].map(|()| (random.u32(..OBJECTS), place(random)));
        scene.lock().extend(objects);
        Ok(())
    };

    let (epoch, frame) = (Instant::now(), Duration::from_secs(1) / FRAMES_PER_SECOND);
    let mut points = Vec::new();
    measure(
        run,
        || job,
        |_| {
            // As with vertical sync, a late frame waits for the next tick.
            let into_frame = epoch.elapsed().as_nanos() % frame.as_nanos();
            thread::sleep(frame - Duration::from_nanos_u128(into_frame));

            let start = Instant::now();
            let scene = scene.lock();
            let call = Call::served(start);
            points.clear();
            points.extend(scene.values().map(|[x, y, z]| [x / z, y / z]));
            drop(scene);
            black_box(&points);
            Ok(call)
        },
    )
}
