//! What a user does to a run. A move returns how its command ended, if that prints the answer.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use serde_json::{Value, json};

use super::Sequence;
use super::task::{Driver, Point};
use crate::support::*;

impl Sequence {
    pub fn random_move(&mut self) -> Option<Outcome> {
        match self.rng.random_range(0..8) {
            0 | 1 => self.raise_budget(),
            2 | 3 => self.edit(),
            4 => return self.confirm(),
            5 => return self.discard(),
            6 => self.kill(),
            _ => self.lose_checkpoint(),
        }
        self.search()
    }

    /// Spends the budget.
    pub fn search(&mut self) -> Option<Outcome> {
        self.project.write("problem.toml", self.task.problem_file());
        if self.task.driver == Driver::AskAndTell {
            self.story.push("ask and tell".to_owned());
            while self.tell(&self.project.prosrs("ask").finish().succeeds()) > 0 {}
            return None;
        }
        let outcome = self.command("run --resume --json");
        // An evaluator that has had no success is taken to be broken, and there is no summary.
        if outcome.stdout.is_empty() {
            outcome.exits(1);
            assert!(self.project.log().iter().all(|row| row["status"] != *"ok"));
            return None;
        }
        assert_eq!(outcome.json()["state"], "finished", "{outcome}");
        assert!(self.project.log().len() <= self.task.budget.max(self.rows.len()));
        Some(outcome)
    }

    fn command(&mut self, arguments: &str) -> Outcome {
        self.story.push(arguments.to_owned());
        self.project.prosrs(arguments).finish()
    }

    /// Evaluates the points that were `asked` for and tells them in a random order. Returns how many.
    fn tell(&mut self, asked: &Outcome) -> usize {
        let reply = |line: &str| {
            let trial: Value = line.parse().unwrap();
            let point = Point::of_json(&trial["parameters"]);
            let reply = match self.task.result(
                &point,
                trial["seed"].as_u64().unwrap(),
                trial["instance"].as_str(),
            ) {
                Some(loss) => {
                    json!({"id": trial["id"], self.task.loss_key(): loss, "size": point.size()})
                }
                None => json!({"id": trial["id"], "error": "crashed"}),
            };
            reply.to_string()
        };
        let mut replies = Vec::from_iter(asked.stdout.lines().map(reply));
        replies.shuffle(&mut self.rng);
        if !replies.is_empty() {
            self.project.prosrs("tell").stdin(replies.join("\n")).finish().succeeds();
        }
        replies.len()
    }

    fn raise_budget(&mut self) {
        self.task.budget = self.task.budget.max(self.rows.len()) + self.rng.random_range(1..=16);
        self.story.push(format!("max_evaluations = {}", self.task.budget));
    }

    fn edit(&mut self) {
        let Self { task, rng, .. } = self;
        match rng.random_range(0..5) {
            3 if task.instances.is_some() => task.instances = task.instances.map(|count| count + 1),
            0 => task.max_x = *[0.5, 0.7, 1.0].choose(rng).unwrap(),
            1 => task.kinds = [&["a", "b"][..], &["a", "b", "c"], &["c", "a"]].choose(rng).unwrap(),
            2 => task.max_size = rng.random_bool(0.7).then(|| rng.random_range(0.3..1.0)),
            _ => task.n_par = rng.random_range(1..=5),
        }
        self.story.push(format!("edit: {:?}", self.task));
        if self.rng.random() {
            self.raise_budget();
        }
    }

    fn confirm(&mut self) -> Option<Outcome> {
        let top = self.rng.random_range(1..=3);
        let repeats = self.rng.random_range(1..=4);
        let best = self.project.prosrs(&format!("best --top {top} --json")).finish();
        let outcome = self.command(&format!("confirm --top {top} --repeats {repeats} --json"));
        if best.code != 0 {
            outcome.exits(best.code);
            return None;
        }
        let is_told = self.task.driver == Driver::AskAndTell;
        if is_told {
            self.tell(&outcome);
        }
        let added = self.project.log().split_off(self.rows.len());
        let passes = repeats * self.task.instances.unwrap_or(1) as usize;
        for leader in best.json()["leaders"].as_array().unwrap() {
            let point = Point::of_json(&leader["parameters"]);
            assert_eq!(added.iter().filter(|row| Point::of_row(row) == point).count(), passes);
        }
        (!is_told).then_some(outcome)
    }

    /// Half of the time, the answer's first result.
    fn discard(&mut self) -> Option<Outcome> {
        let answer = self.project.prosrs("best --json").finish().json()["id"].as_u64();
        let any = self.rows.choose(&mut self.rng)?.id();
        let id = answer.filter(|_| self.rng.random()).unwrap_or(any);
        let outcome = self.command(&format!("discard {RUN} {id} --json")).succeeds();
        let log = self.project.log();
        assert_eq!(&log.iter().find(|row| row.id() == id).unwrap()["status"], "discarded");
        self.check_agreement(&outcome.json());
        None
    }

    /// Kills a search once some evaluations have started, and checks the run as that leaves it.
    fn kill(&mut self) {
        self.raise_budget();
        if self.task.driver == Driver::AskAndTell {
            return;
        }
        self.project.write("problem.toml", self.task.problem_file());
        let room = self.task.budget - self.rows.len();
        let started = self.project.lines("started").len() + self.rng.random_range(1..=room);
        self.story.push(format!("resume, killed at start {started}"));
        let mut running = self.project.prosrs("resume").spawn();
        wait_until("evaluations start", || {
            self.project.lines("started").len() >= started || running.has_ended()
        });
        drop(running);
        self.check(None);
    }

    fn lose_checkpoint(&mut self) {
        self.story.push("the checkpoint is lost".to_owned());
        std::fs::remove_file(self.project.path(RUN).join("checkpoint.json")).unwrap();
        self.raise_budget();
    }
}
