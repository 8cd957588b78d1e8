//! The policy over instances: which known point runs on a further one.
//!
//! | Purpose | Point | When |
//! |---|---|---|
//! | Bringing an instance into use | The incumbent | As the run grows |
//! | A second chance | One that has failed only where all have | Once another has succeeded |
//! | Measuring the noise | The incumbent, on an instance that it has met | Until that is settled |
//! | The baseline's error bar | The baseline | Over the first half of the run |
//! | A first level for the instances | Each point of the design | Until it has met two |
//! | The race | The one with the greatest value of information | In the slots that new points leave |
//! | Completing the answer | The best by the models | Every other slot as the run ends |
//!
//! Each slot is decided by itself from the results so far, so none waits for a race to end.

use rand::rngs::ChaCha8Rng;

use super::contenders::Contenders;
use crate::optimizer::budget::Progress;
use crate::optimizer::context::{Context, RandomStream};
use crate::optimizer::history::{KnownPoint, Run};
use crate::optimizer::instances::{Aggregates, Bookings, Instances};
use crate::optimizer::models::Surrogate;
use crate::optimizer::{Noise, Phase, Request};
use crate::space::Point;

/// The least share of the slots that go to new points, before the run closes.
const NEW_POINT_SHARE: f64 = 0.35;
/// One trial in this many brings an instance into use, until there is one for each so many
/// evaluations of the budget.
const TRIALS_PER_NEW_INSTANCE: u64 = 6;
const EVALUATIONS_PER_INSTANCE: u64 = 8;
/// The run closes with this many trials for each instance in use, from a tenth to a third of the budget.
const CLOSING_PER_INSTANCE: f64 = 1.6;
const CLOSING_PARTS: (u64, u64) = (10, 3);
/// A point is left while it is this many posterior deviations from the lead; and as the run closes.
const DOUBT: f64 = 2.0;
const CLOSING_DOUBT: f64 = 2.5;
/// How many of the first points may try an instance that nobody has solved.
const EARLIEST: usize = 8;
/// The unsolved instances that a point may fail on before it is given up.
const CHANCES: usize = 3;
/// The most instances in use, which keeps the cost of a proposal flat.
const MOST_IN_USE: u64 = 1000;
/// A run without a known end is planned for as if it had this budget, or twice what it has spent.
const USUAL_BUDGET: u64 = 200;
/// One trial in this many is a noise probe, until the noise has this many degrees of freedom.
const PROBE_PERIOD: u64 = 16;
const NOISE_FREEDOM: usize = 16;
/// The baseline gets one evaluation in this many, and enough for an error bar.
const EVALUATIONS_PER_BASELINE_RUN: u64 = 16;
const FEWEST_BASELINE_RUNS: u64 = 3;
/// Under noise it repeats instances, up to this many runs.
const MOST_BASELINE_REPEATS: usize = 30;

/// Fills the slots of one proposal.
pub struct Racing<'a> {
    /// In which a trial is an evaluation.
    context: Context<'a>,
    instances: &'a Instances,
    aggregates: &'a Aggregates,
    contenders: Contenders<'a>,
    bookings: Bookings<'a>,
    /// The trials that are left before the budget or the patience ends, if that is known.
    left: Option<u64>,
    rng: ChaCha8Rng,
    pub chosen: Vec<Request>,
}

/// The least share of the slots that go to new points.
pub fn new_point_share(instances: &Instances) -> f64 {
    NEW_POINT_SHARE.max(1.0 / f64::from(instances.training + 1))
}

/// The progress of a run that has handed out so many `points`, counted in points.
pub fn progress_in_points(context: Context, points: usize) -> Progress {
    let Progress { trials, .. } = context.progress;
    let share = (points as f64 / trials.max(1) as f64).clamp(NEW_POINT_SHARE, 1.0);
    let closing = context.settings.instances.as_ref().map_or(0, |it| closing_length(context, it));
    let to_come = |left: u64| (left.saturating_sub(closing) as f64 * share).ceil() as u64;
    let total =
        context.progress.trials_left().map(|left| to_come(left).saturating_add(points as u64));
    Progress { trials: points as u64, total, ..context.progress }
}

fn budget(Context { progress, .. }: Context) -> u64 {
    progress.total.unwrap_or(USUAL_BUDGET.max(2 * progress.trials))
}

/// How many instances will be in use in the end. The answer is to meet them all.
fn last_in_use(context: Context, instances: &Instances) -> u64 {
    let budget = budget(context);
    let affordable = (budget / EVALUATIONS_PER_INSTANCE).max(budget.isqrt()).min(MOST_IN_USE);
    affordable.min(instances.training.into())
}

/// The trials at the end in which no new point is tried, while there is a race left to run.
fn closing_length(context: Context, instances: &Instances) -> u64 {
    let budget = budget(context);
    let by_instances = (CLOSING_PER_INSTANCE * last_in_use(context, instances) as f64) as u64;
    by_instances.clamp(budget / CLOSING_PARTS.0, budget / CLOSING_PARTS.1)
}

impl<'a> Racing<'a> {
    pub fn new(
        context: Context<'a>,
        instances: &'a Instances,
        aggregates: &'a Aggregates,
        surrogate: Option<&Surrogate<'a>>,
        left: Option<u64>,
    ) -> Self {
        let contenders = Contenders::new(&aggregates.history, surrogate);
        let mut bookings = Bookings::new(context, instances, aggregates);
        bookings.incumbent = contenders.incumbent.map(|known| &known.point);
        let rng = RandomStream::Racing.at(context.settings.seed, context.next_id);
        Self { context, instances, aggregates, contenders, bookings, left, rng, chosen: Vec::new() }
    }

    /// Takes those of the next `count` slots that do not go to new points.
    pub fn fill(&mut self, count: usize, is_designing: bool) {
        let share = new_point_share(self.instances);
        let closing = closing_length(self.context, self.instances);
        for slot in 0..count as u64 {
            let turn = self.context.progress.trials + slot;
            let is_closing = self.left.is_some_and(|left| left.saturating_sub(slot) <= closing);
            let is_for_new_point =
                (share * (turn + 1) as f64) as u64 > (share * turn as f64) as u64;
            let request = if is_closing {
                self.close(turn)
            } else if is_for_new_point {
                None
            } else if is_designing {
                self.owed(turn)
            } else {
                self.owed(turn).or_else(|| self.race(DOUBT))
            };
            self.chosen.extend(request);
        }
    }

    /// Takes up to `count` slots that no new point can fill.
    pub fn exhaust(&mut self, count: usize) {
        let all = self.instances.training as usize;
        for _ in 0..count {
            let request = (self.second_chance())
                .or_else(|| self.complete_answer(false))
                .or_else(|| self.bring_into_use(all))
                .or_else(|| self.race(CLOSING_DOUBT))
                .or_else(|| self.probe(0));
            let Some(request) = request else { return };
            self.chosen.push(request);
        }
    }

    /// Gives a new point its first instance.
    pub fn start(&mut self, Request { point, phase, .. }: Request) -> Request {
        let instance = self.bookings.first_instance(&point, &mut self.rng).unwrap_or_default();
        match phase {
            Phase::Baseline => self.bookings.book(&point, instance, phase),
            _ => self.bookings.book_capped(&point, instance, phase),
        }
    }

    /// The ids of the points that later proposals must not lose sight of.
    pub fn elites(&self) -> Vec<u64> {
        self.contenders.elites()
    }

    fn owed(&mut self, turn: u64) -> Option<Request> {
        let by_turn = (turn / TRIALS_PER_NEW_INSTANCE).max(turn.isqrt());
        let in_use = by_turn.min(last_in_use(self.context, self.instances));
        (self.bring_into_use(in_use as usize))
            .or_else(|| self.contenders.incumbent.and_then(|_| self.second_chance()))
            .or_else(|| self.probe(turn))
            .or_else(|| self.baseline(turn))
            .or_else(|| self.design())
    }

    fn close(&mut self, turn: u64) -> Option<Request> {
        // With no trials left to search, it goes on until the answer is known well enough for `target`.
        let in_use = match self.left {
            Some(0) => MOST_IN_USE as usize,
            _ => last_in_use(self.context, self.instances) as usize,
        };
        let is_noisy = self.context.history.is_noisy() == Some(true);
        let left = self.left.unwrap_or(0).saturating_sub(turn - self.context.progress.trials);
        let is_pressed = |known: &KnownPoint| left <= self.lacking(known) as u64;
        let pressed = self.contenders.incumbent.filter(|known| is_pressed(known));
        let is_answers_turn =
            turn.is_multiple_of(2) || self.contenders.leaders.iter().any(|it| is_pressed(it));
        (self.vouch_for_answer())
            .or_else(|| self.run_again(&pressed?.point, false))
            .or_else(|| self.bring_into_use(in_use))
            .or_else(|| is_answers_turn.then(|| self.complete_answer(is_noisy)).flatten())
            .or_else(|| self.race(CLOSING_DOUBT))
            .or_else(|| self.complete_answer(is_noisy))
            .or_else(|| self.baseline(turn))
    }

    /// The evaluations that a point needs to meet every instance in use, and a batch to spare.
    fn lacking(&self, known: &KnownPoint) -> usize {
        let met = self.bookings.passes(&known.point).len();
        self.aggregates.columns.len().saturating_sub(met) + self.context.settings.n_par
    }

    /// A first result on an instance compares with nothing, so it is had from the point that is best
    /// known. That gives the instance its level.
    fn bring_into_use(&mut self, count: usize) -> Option<Request> {
        let point = &self.contenders.incumbent?.point;
        // One more for each that is set aside.
        let count = count + self.context.history.unsolved().count();
        let instance = self.bookings.unused(point, count).map(|instance| (point, instance));
        // Where the incumbent has failed its neighbours would too, so the earliest points try.
        let retry = || {
            let earliest = self.aggregates.history.points_since(0).filter(|it| it.is_racing());
            let mut points = earliest.take(EARLIEST).map(|known| &known.point);
            points.find_map(|point| Some((point, self.bookings.unsolved(point)?)))
        };
        let (point, instance) = instance.or_else(retry)?;
        Some(self.bookings.book(point, instance, Phase::Repeat))
    }

    /// A point that has failed only where all have says nothing yet, so it moves to another instance.
    fn second_chance(&mut self) -> Option<Request> {
        let history = self.context.history;
        let is_excused = |run: &Run| run.instance.is_some_and(|it| !history.is_solved(it));
        let is_untried = |known: &&KnownPoint| {
            known.evaluations() < CHANCES.min(self.instances.training as usize)
                && known.runs().iter().all(is_excused)
                && self.bookings.awaited(&known.point) == 0
        };
        let failed = self.aggregates.history.points_since(0).filter(|known| known.has_failed());
        let point = &failed.filter_map(|known| history.at(&known.point)).find(is_untried)?.point;
        let instance = self.bookings.first_instance(point, &mut self.rng)?;
        Some(self.bookings.book(point, instance, Phase::Repeat))
    }

    fn probe(&mut self, turn: u64) -> Option<Request> {
        let history = self.context.history;
        let wanted = match history.is_noisy() {
            Some(false) => 0,
            Some(true) => NOISE_FREEDOM,
            None => history.proof_of_determinism(),
        };
        let earned = if turn == 0 { wanted } else { wanted.min((turn / PROBE_PERIOD) as usize) };
        let point = &self.contenders.incumbent?.point;
        let is_due = history.totals().own_repeats + self.bookings.awaited(point) < earned;
        let instance = is_due.then(|| self.bookings.to_probe(point, &mut self.rng))??;
        Some(self.bookings.book(point, instance, Phase::Repeat))
    }

    /// One choice can be noisy where the others are not, so the answer is called exact only after a
    /// repeat of its own.
    fn vouch_for_answer(&mut self) -> Option<Request> {
        let history = self.context.history;
        let point = &self.contenders.incumbent?.point;
        if self.context.settings.noise != Noise::Auto
            || history.is_noisy() == Some(true)
            || history.is_exact(history.at(point)?)
        {
            return None;
        }
        let repeats = self.bookings.passes(point).into_values().map(|passes| passes - 1);
        let wanted = if history.is_noisy().is_some() { 1 } else { history.proof_of_determinism() };
        let instance = (repeats.sum::<usize>() < wanted)
            .then(|| self.bookings.to_probe(point, &mut self.rng))??;
        Some(self.bookings.book(point, instance, Phase::Repeat))
    }

    fn baseline(&mut self, turn: u64) -> Option<Request> {
        let point = &self.context.baseline()?.point;
        let awaited = self.bookings.awaited(point);
        let Some(known) = self.aggregates.history.at(point) else {
            // Its failure was the fault of a broken evaluator, and is made up for.
            let instance = self.bookings.first_instance(point, &mut self.rng)?;
            return (awaited == 0).then(|| self.bookings.book(point, instance, Phase::Repeat));
        };
        let budget = budget(self.context);
        let fewest = FEWEST_BASELINE_RUNS.min(budget / 4);
        let due = (budget.min(2 * turn) / EVALUATIONS_PER_BASELINE_RUN).max(fewest);
        let runs = known.evaluations() + awaited;
        if known.has_failed() || runs as u64 >= due {
            return None;
        }
        let may_repeat =
            self.context.history.is_noisy() == Some(true) && runs < MOST_BASELINE_REPEATS;
        self.run_again(point, may_repeat)
    }

    /// Only points that meet two instances show how the instances' scales compare.
    fn design(&mut self) -> Option<Request> {
        let history = &self.aggregates.history;
        let is_short = |known: &&KnownPoint| {
            known.is_racing() && known.evaluations() + self.bookings.awaited(&known.point) < 2
        };
        let trials = history.observations().iter().map(|it| &it.trial);
        let design = trials.take_while(|trial| trial.phase != Phase::Search);
        let design = design.filter(|trial| trial.phase == Phase::Design);
        let point = &design.filter_map(|trial| history.at(&trial.point)).find(is_short)?.point;
        let instance = self.bookings.unmet(point, &mut self.rng)?;
        Some(self.bookings.book_capped(point, instance, Phase::Repeat))
    }

    /// A point is out of the race while it is more than `doubt` deviations from the lead.
    fn race(&mut self, doubt: f64) -> Option<Request> {
        let may_repeat = self.context.history.is_noisy() == Some(true);
        let by_value = self.contenders.by_value(doubt, |point| self.bookings.awaited(point));
        by_value.into_iter().find_map(|point| {
            let instance = self.next_instance(point, may_repeat)?;
            Some(self.bookings.book_capped(point, instance, Phase::Repeat))
        })
    }

    /// Of the likely answers, that with the fewest evaluations comes first.
    fn complete_answer(&mut self, may_repeat: bool) -> Option<Request> {
        let mut leaders = self.contenders.leaders.clone();
        leaders.sort_by_key(|known| known.evaluations() + self.bookings.awaited(&known.point));
        leaders.into_iter().find_map(|known| self.run_again(&known.point, may_repeat))
    }

    /// With no cap.
    fn run_again(&mut self, point: &Point, may_repeat: bool) -> Option<Request> {
        let instance = self.next_instance(point, may_repeat)?;
        Some(self.bookings.book(point, instance, Phase::Repeat))
    }

    fn next_instance(&mut self, point: &Point, may_repeat: bool) -> Option<u32> {
        let unmet = self.bookings.unmet(point, &mut self.rng);
        unmet.or_else(|| may_repeat.then(|| self.bookings.worth_repeating(point)).flatten())
    }
}

/// So many `passes` of each of `points` over all the training instances.
pub fn passes(
    context: Context,
    instances: &Instances,
    aggregates: &Aggregates,
    points: &[Point],
    passes: usize,
) -> Vec<Request> {
    let mut bookings = Bookings::new(context, instances, aggregates);
    let is_exact = context.settings.noise == Noise::Deterministic;
    let met = Vec::from_iter(points.iter().map(|point| bookings.passes(point)));
    let mut requests = Vec::new();
    for _ in 0..if is_exact { 1 } else { passes } {
        for &instance in context.history.instance_order() {
            for (point, met) in points.iter().zip(&met) {
                if !is_exact || !met.contains_key(&instance) {
                    requests.push(bookings.book(point, instance, Phase::Repeat));
                }
            }
        }
    }
    requests
}
