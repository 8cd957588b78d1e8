//! The numbering of trials and iterations, and the trials that await a result.

use serde::{Deserialize, Serialize};

use super::{RawTrial, Request};

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Trials {
    /// The highest id that has been handed out. Ids count from 1.
    pub last_id: u64,
    /// The iteration of the latest trial; 0 before the first.
    pub iteration: u64,
    /// The trials of that iteration so far, or 0 once it is closed.
    handed_out_in_iteration: usize,
    /// In order of id.
    pub pending: Vec<RawTrial>,
}

impl Trials {
    /// How many more trials belong to the current iteration.
    pub fn room_in_iteration(&self, n_par: usize) -> usize {
        match self.handed_out_in_iteration {
            0 => 0,
            handed_out => n_par.saturating_sub(handed_out),
        }
    }

    /// Lets the next trial begin a new iteration, unless some of this one still await a result.
    pub fn close_idle_iteration(&mut self) {
        if self.pending.is_empty() {
            self.handed_out_in_iteration = 0;
        }
    }

    /// Numbers the `requests` and makes them pending.
    pub fn hand_out(&mut self, requests: Vec<Request>, n_par: usize, zoom: u32) -> Vec<RawTrial> {
        let already_pending = self.pending.len();
        for Request { point, phase, block, cap } in requests {
            if self.room_in_iteration(n_par) == 0 {
                self.iteration += 1;
                self.handed_out_in_iteration = 0;
            }
            self.handed_out_in_iteration += 1;
            self.last_id += 1;
            self.pending.push(RawTrial {
                id: self.last_id,
                iteration: self.iteration,
                phase,
                zoom,
                point,
                block,
                cap,
            });
        }
        self.pending[already_pending..].to_vec()
    }

    /// Takes trial `id` off the pending ones, if it is among them.
    pub fn finish(&mut self, id: u64) -> Option<RawTrial> {
        let index = self.pending.iter().position(|trial| trial.id == id)?;
        Some(self.pending.remove(index))
    }
}
