//! The dispatcher on a back end that starts no processes, with a planner that a test can hold up.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use jiff::Timestamp;
use tempfile::TempDir;
use tokio::sync::mpsc::unbounded_channel;

use super::*;
use crate::evaluator::{Backend, Evaluation, Link, LocalFuture, Reading, Setup, Usage};
use crate::run::Existing;
use crate::search::{Answer, Search};
use crate::spec::{Problem, RunTable};
use crate::store::{LockSpan, RunFolder};

/// Each evaluation gives its id as its result, once the test lets it.
#[derive(Default)]
struct Scripted {
    started: RefCell<Vec<u64>>,
    may_finish: RefCell<BTreeSet<u64>>,
    ended_by: RefCell<Vec<(u64, Signal)>>,
}

impl Backend for Scripted {
    fn evaluate<'a>(
        &'a self,
        setup: &'a Setup,
        job: &'a Job,
        link: &'a Link,
    ) -> LocalFuture<'a, Result<Option<Evaluation>>> {
        Box::pin(async move {
            self.started.borrow_mut().push(job.id);
            tokio::select! {
                () = until(|| self.may_finish.borrow().contains(&job.id)) => {}
                signal = link.requests.end() => {
                    self.ended_by.borrow_mut().push((job.id, signal));
                    return Ok(None);
                }
            }
            let reading = Reading {
                result: Ok(vec![job.id as f64]),
                texts: Vec::new(),
                metrics: Vec::new(),
                usage: Usage::default(),
            };
            Ok(Some(Evaluation::new(setup, reading, 1, Timestamp::now(), 0.0)))
        })
    }
}

struct Unseen;

impl Progress for Unseen {
    fn note_results(&mut self, _: &Search, _: &[Row]) {}
    fn wants_answer(&self, _: &Overview) -> bool {
        false
    }
    fn note_answer(&mut self, _: &Overview, _: Option<Answer>, _: Duration) {}
    fn refresh(&mut self, _: &Overview) {}
}

/// What a test sees of a dispatcher at work, and how it steers it.
struct Scene {
    backend: Rc<Scripted>,
    folder: RunFolder,
    questions: mpsc::Receiver<Task>,
    asked: Cell<usize>,
    signals: tokio::sync::mpsc::UnboundedSender<Signal>,
    _dir: TempDir,
}

impl Scene {
    /// Waits for the dispatcher's next question, which stays unasked until the task is called.
    async fn question(&self) -> Task {
        let task = RefCell::new(None);
        until(|| task.borrow_mut().insert(self.questions.try_recv().ok()).is_some()).await;
        self.asked.set(self.asked.get() + 1);
        task.take().flatten().unwrap()
    }

    async fn answer(&self) {
        (self.question().await)();
    }

    async fn answer_all(&self) {
        loop {
            self.answer().await;
        }
    }

    fn finish(&self, ids: impl IntoIterator<Item = u64>) {
        self.backend.may_finish.borrow_mut().extend(ids);
    }

    async fn until_started(&self, count: usize) {
        until(|| self.backend.started.borrow().len() >= count).await;
    }

    fn logged(&self) -> usize {
        std::fs::read_to_string(self.folder.log()).unwrap().lines().count() - 1
    }
}

async fn until(holds: impl Fn() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(120), "the test is stuck");
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}

const REAL: &str = "parameters.x = { min = 0, max = 1 }";

/// Drives a problem to its end while `script` runs, which must reach its own end first.
fn play(
    problem: &str,
    script: impl AsyncFnOnce(&Scene),
    then: impl AsyncFnOnce(&Scene),
) -> (Study, Option<Signal>, Scene) {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("problem.toml");
    std::fs::write(&path, format!("evaluator.command = 'unused'\n{problem}")).unwrap();
    let problem = Problem::load(&path).unwrap();
    let folder = || RunFolder::new(dir.path().join("run"));
    let (setup, flags) = (Setup::new(&problem).unwrap(), RunTable::default());
    let study = Study::start(problem, folder(), &flags, Existing::Refuse, LockSpan::Long).unwrap();

    let backend = Rc::new(Scripted::default());
    let pool = Pool::on(backend.clone(), setup, study.search().settings().max_concurrent);
    let ((thread, questions), (signals, mut arrivals)) = (mpsc::channel(), unbounded_channel());
    let scene =
        Scene { backend, folder: folder(), questions, asked: Cell::new(0), signals, _dir: dir };
    let (mut progress, has_played) = (Unseen, Cell::new(false));
    let dispatcher = Dispatcher::new(study, &scene.folder, pool, thread, &mut progress);
    let steer = async {
        script(&scene).await;
        has_played.set(true);
        then(&scene).await;
        std::future::pending().await
    };
    let driven = block_on(async {
        tokio::select! {
            ended = dispatcher.drive(Work::Search, async || arrivals.recv().await.unwrap()) => ended,
            never = steer => never,
        }
    });
    let Driven { study, interruption } = driven.unwrap();
    assert!(has_played.get(), "the run ended early: {interruption:?}");
    (study, interruption.unwrap(), scene)
}

#[test]
fn a_slow_proposal_delays_no_result() {
    let problem = format!("{REAL}\nrun = {{ n_par = 3, schedule = 'async', max_evaluations = 4 }}");
    let script = async |scene: &Scene| {
        scene.answer().await;
        scene.finish([1]);
        let slow = scene.question().await;
        scene.finish([2, 3, 4]);
        until(|| scene.logged() == 3).await;
        assert_eq!(*scene.backend.started.borrow(), [1, 2, 3]);
        slow();
    };
    let (study, interruption, scene) = play(&problem, script, Scene::answer_all);
    assert_eq!((study.search().tally().evaluations, scene.logged(), interruption), (4, 4, None));
}

#[test]
fn a_proposal_that_never_ends_delays_no_signal_and_loses_no_result() {
    let problem = format!("{REAL}\nrun = {{ n_par = 3, schedule = 'async', max_evaluations = 9 }}");
    let endless = RefCell::new(None);
    let script = async |scene: &Scene| {
        scene.answer().await;
        scene.finish([1]);
        endless.replace(Some(scene.question().await));
        scene.finish([2]);
        until(|| scene.logged() == 2).await;
        scene.signals.send(Signal::SIGHUP).unwrap();
    };
    let (study, interruption, scene) = play(&problem, script, async |_| ());
    assert_eq!(interruption, Some(Signal::SIGHUP));
    assert_eq!(*scene.backend.ended_by.borrow(), [(3, Signal::SIGHUP)]);
    assert_eq!(study.search().tally().evaluations, 2);
    assert_eq!(study.search().unfinished().iter().map(|trial| trial.id).collect::<Vec<_>>(), [3]);
}

#[test]
fn a_trial_is_in_the_checkpoint_before_it_starts() {
    let problem = format!("{REAL}\nrun = {{ n_par = 2, max_evaluations = 2 }}");
    let script = async |scene: &Scene| {
        scene.answer().await;
        scene.until_started(1).await;
        let checkpoint = crate::store::Checkpoint::read(&scene.folder).unwrap().unwrap();
        assert_eq!(checkpoint.last_id, 2);
        scene.finish([1, 2]);
    };
    play(&problem, script, Scene::answer_all);
}

#[test]
fn the_first_ctrl_c_starts_nothing_and_the_second_ends_the_rest() {
    let problem = format!("{REAL}\nrun = {{ n_par = 4, max_concurrent = 2, max_evaluations = 8 }}");
    let script = async |scene: &Scene| {
        scene.answer().await;
        scene.until_started(2).await;
        scene.signals.send(Signal::SIGINT).unwrap();
        scene.finish([1]);
        until(|| scene.logged() == 1).await;
        assert_eq!(*scene.backend.ended_by.borrow(), []);
        scene.signals.send(Signal::SIGINT).unwrap();
    };
    let (study, interruption, scene) = play(&problem, script, Scene::answer_all);
    assert_eq!(interruption, Some(Signal::SIGINT));
    assert_eq!(*scene.backend.started.borrow(), [1, 2]);
    assert_eq!(*scene.backend.ended_by.borrow(), [(2, Signal::SIGINT)]);
    assert_eq!(study.search().unfinished().len(), 3);
}

#[test]
fn a_search_with_nothing_to_propose_is_left_alone_until_a_result_comes() {
    let problem = "parameters.n = { type = 'int', min = 1, max = 2 }
        objective.noisy = false
        run = { n_par = 4, schedule = 'async', max_evaluations = 9 }";
    let script = async |scene: &Scene| {
        tokio::select! {
            () = scene.answer_all() => {}
            () = async { scene.until_started(2).await; tokio::time::sleep(3 * TICK).await } => {}
        }
        assert!(scene.asked.get() <= 2, "asked {} times", scene.asked.get());
        scene.finish([1, 2]);
    };
    let (study, ..) = play(problem, script, Scene::answer_all);
    assert_eq!(study.search().stop(), Some(crate::search::Stop::Exhausted));
}
