//! The values of atomics.
//!
//! They live in the atomics' own memory. A buffered store goes there at once too, since the atomic
//! may have been moved or freed by the time it completes. Until then, the value that other cores
//! see is kept here.

/// The memory of one atomic.
#[derive(Clone, Copy, PartialEq)]
pub struct Word(*mut [u8]);

impl Word {
    /// # Safety
    ///
    /// `memory` must be an aligned integer of 1, 2, 4 or 8 bytes that no other real thread uses.
    /// It must be live when it is passed to the engine, and while two cores' stores to it race.
    pub unsafe fn new(memory: *mut [u8]) -> Self {
        Self(memory)
    }

    pub(super) fn address(self) -> usize {
        self.0.addr()
    }

    #[inline]
    fn read(self) -> u64 {
        // SAFETY: By the contract of `new`.
        unsafe {
            match self.0.len() {
                1 => self.0.cast::<u8>().read().into(),
                2 => self.0.cast::<u16>().read().into(),
                4 => self.0.cast::<u32>().read().into(),
                _ => self.0.cast::<u64>().read(),
            }
        }
    }

    #[inline]
    fn write(self, value: u64) {
        // SAFETY: By the contract of `new`.
        unsafe {
            match self.0.len() {
                1 => self.0.cast::<u8>().write(value as u8),
                2 => self.0.cast::<u16>().write(value as u16),
                4 => self.0.cast::<u32>().write(value as u32),
                _ => self.0.cast::<u64>().write(value),
            }
        }
    }
}

/// A word with stores on their way to it.
struct Unsettled {
    word: Word,
    visible: u64,
    /// The value of the store that began last, which is in the word's memory.
    newest: u64,
    stores: usize,
}

#[derive(Default)]
pub(super) struct Words(Vec<Unsettled>);

impl Words {
    #[inline]
    fn find(&self, word: Word) -> Option<usize> {
        self.0.iter().position(|it| it.word == word)
    }

    #[inline]
    pub(super) fn get(&self, word: Word) -> u64 {
        match self.find(word) {
            Some(index) => self.0[index].visible,
            None => word.read(),
        }
    }

    #[inline]
    pub(super) fn set(&mut self, word: Word, value: u64) {
        match self.find(word) {
            Some(index) => self.0[index].visible = value,
            None => word.write(value),
        }
    }

    pub(super) fn begin_store(&mut self, word: Word, value: u64) {
        let unsettled = match self.find(word) {
            Some(index) => &mut self.0[index],
            None => self.0.push_mut(Unsettled {
                word,
                visible: word.read(),
                newest: value,
                stores: 0,
            }),
        };
        unsettled.stores += 1;
        unsettled.newest = value;
        word.write(value);
    }

    pub(super) fn complete_store(&mut self, word: Word, value: u64) {
        let index = self.find(word).expect("the store has begun");
        let unsettled = &mut self.0[index];
        unsettled.visible = value;
        unsettled.stores -= 1;
        if unsettled.stores == 0 && self.0.swap_remove(index).newest != value {
            // Another core's store overtook this one.
            word.write(value);
        }
    }
}
