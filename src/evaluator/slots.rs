//! A semaphore whose permits are numbered.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use tokio::sync::Semaphore;

pub struct Slots {
    count: usize,
    permits: Semaphore,
    taken: RefCell<BTreeSet<usize>>,
}

/// The right to run one evaluator, until dropped.
pub struct Slot {
    pub number: usize,
    slots: Rc<Slots>,
}

impl Slots {
    pub fn new(count: usize) -> Rc<Self> {
        Rc::new(Self { count, permits: Semaphore::new(count), taken: RefCell::default() })
    }

    pub async fn acquire(self: &Rc<Self>) -> Slot {
        self.permits.acquire().await.expect("the semaphore is never closed").forget();
        self.take_from(0)
    }

    /// For an evaluator that is alive already, even if that makes more than `count`.
    pub fn adopt(self: &Rc<Self>, number: usize) -> Slot {
        self.permits.forget_permits(1);
        self.take_from(number)
    }

    pub fn busy(&self) -> usize {
        self.taken.borrow().len()
    }

    fn take_from(self: &Rc<Self>, mut number: usize) -> Slot {
        let mut taken = self.taken.borrow_mut();
        number +=
            taken.range(number..).zip(number..).take_while(|(taken, next)| *taken == next).count();
        taken.insert(number);
        Slot { number, slots: self.clone() }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.slots.taken.borrow_mut().remove(&self.number);
        if self.slots.busy() < self.slots.count {
            self.slots.permits.add_permits(1);
        }
    }
}
