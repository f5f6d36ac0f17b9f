//! The loom objects of the current execution.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::vec::Vec;

const ATOMICS: usize = 40;
const MUTEXES: usize = 8;

static EXECUTION: AtomicU64 = AtomicU64::new(0);

std::thread_local! {
    // Loom runs all the threads of a model on one real thread.
    static STOCK: RefCell<Stock> = RefCell::default();
}

/// One of loom's atomics, and the value last written to it.
#[derive(Default)]
pub(super) struct Word {
    pub(super) modelled: loom::sync::atomic::AtomicU64,
    pub(super) latest: Cell<u64>,
}

impl Word {
    pub(super) fn wrote(&self, value: u64) {
        self.latest.set(value);
        super::spinning::announce();
    }
}

#[derive(Default)]
struct Stock {
    atomics: Vec<Rc<Word>>,
    mutexes: Vec<Rc<loom::sync::Mutex<()>>>,
    atomics_drawn: usize,
    mutexes_drawn: usize,
}

pub(super) fn renew() {
    EXECUTION.fetch_add(1, SeqCst);
    STOCK.set(Stock {
        atomics: (0..ATOMICS).map(|_| Rc::default()).collect(),
        mutexes: (0..MUTEXES).map(|_| Rc::default()).collect(),
        ..Stock::default()
    });
}

/// Remembers which object a stand-in drew, and in which execution.
pub(super) struct Claim(AtomicU64);

impl Claim {
    pub(super) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    fn drawn(&self) -> Option<usize> {
        let claim = self.0.load(SeqCst);
        (claim != 0 && claim >> 8 == EXECUTION.load(SeqCst)).then_some(usize::from(claim as u8))
    }

    fn draw<T>(&self, objects: &[Rc<T>], drawn: &mut usize) -> Rc<T> {
        let index = self.drawn().unwrap_or_else(|| {
            self.0
                .store(EXECUTION.load(SeqCst) << 8 | *drawn as u64, SeqCst);
            *drawn += 1;
            *drawn - 1
        });
        Rc::clone(objects.get(index).expect("the model's stock ran out"))
    }

    pub(super) fn atomic(&self) -> Rc<Word> {
        STOCK.with_borrow_mut(|stock| self.draw(&stock.atomics, &mut stock.atomics_drawn))
    }

    pub(super) fn mutex(&self) -> Rc<loom::sync::Mutex<()>> {
        STOCK.with_borrow_mut(|stock| self.draw(&stock.mutexes, &mut stock.mutexes_drawn))
    }

    /// Has loom check that every access to the atomic happened before now, which is what catches a
    /// queue node that is freed too early.
    pub(super) fn check_unshared(&self) {
        if let Some(index) = self.drawn()
            && !std::thread::panicking()
        {
            STOCK.with_borrow_mut(|stock| {
                let atomic = Rc::get_mut(&mut stock.atomics[index]);
                atomic
                    .expect("freed while in use")
                    .modelled
                    .with_mut(|_| ());
            });
        }
    }
}
