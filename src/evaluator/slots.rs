//! A semaphore whose permits are numbered.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub struct Slots {
    count: usize,
    permits: Arc<Semaphore>,
    free: Rc<RefCell<BTreeSet<usize>>>,
}

/// The right to run one evaluator, until dropped.
pub struct Slot {
    pub number: usize,
    free: Rc<RefCell<BTreeSet<usize>>>,
    _permit: OwnedSemaphorePermit,
}

impl Slots {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            permits: Arc::new(Semaphore::new(count)),
            free: Rc::new(RefCell::new((0..count).collect())),
        }
    }

    pub async fn acquire(&self) -> Slot {
        let permit =
            self.permits.clone().acquire_owned().await.expect("the semaphore is never closed");
        let number = self.free.borrow_mut().pop_first().expect("there is a number for each permit");
        Slot { number, free: self.free.clone(), _permit: permit }
    }

    pub fn busy(&self) -> usize {
        self.count - self.free.borrow().len()
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.free.borrow_mut().insert(self.number);
    }
}
