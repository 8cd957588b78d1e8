//! A study over instances.

use prosrs::{Instances, Outcome, Parameter, Study, StudyBuilder, Trial};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

fn line(instances: Instances) -> StudyBuilder {
    Study::builder().parameter("x", Parameter::real(0.0, 1.0)).instances(instances).n_par(4)
}

fn finish(mut study: Study, mut result: impl FnMut(f64, u64) -> f64) -> Study {
    while let trials @ [_, ..] = study.ask(4).as_slice() {
        for Trial { id, parameters, instance, .. } in trials {
            let instance = instance.as_ref().unwrap().parse().unwrap();
            study.tell(*id, result(parameters["x"].as_f64().unwrap(), instance)).unwrap();
        }
    }
    study
}

#[test]
fn results_can_be_added_on_an_instance_and_the_answer_is_tested() {
    let builder = line(Instances::count(2).test(["10", "30"])).noisy(false).max_evaluations(8);
    let mut study = builder.seed(1).build().unwrap();
    assert!(study.add([("x", 0.0)], Outcome::value(0.0)).is_err());
    assert!(study.add_on("10", [("x", 0.0)], Outcome::value(0.0)).is_err());
    study.add_on("0", [("x", 0.0)], Outcome::value(0.0)).unwrap();
    study.add_on("1", [("x", 0.0)], Outcome::value(1.0)).unwrap();
    let study = finish(study, |x, instance| x + instance as f64);
    let answer = study.answer().unwrap();
    assert_eq!((answer.id, answer.objective, answer.instances), (1, 0.5, Some(2)));
    assert_eq!(study.test_summary().unwrap().objective, Some(20.0));
    assert_eq!(study.trials().last().unwrap().instance.as_deref(), Some("30"));
}

#[test]
fn the_error_bar_covers_the_true_mean_under_noise_and_over_a_sample() {
    let size = |instance: u64| ChaCha8Rng::seed_from_u64(instance).random_range(0.0..5f64).exp();
    for (count, noise) in [(1, 0.3), (5, 0.3), (2000, 0.0)] {
        let mean_size = (0..count).map(size).sum::<f64>() / count as f64;
        let covers = |&seed: &u64| {
            let study = line(Instances::count(count as u32)).max_evaluations(100).seed(seed);
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let study = finish(study.build().unwrap(), |x, instance| {
                size(instance) * (1.0 + (x - 0.3).powi(2) + noise * rng.random_range(-1.0..1.0))
            });
            let answer = study.answer().unwrap();
            let truth =
                mean_size * (1.0 + (answer.parameters["x"].as_f64().unwrap() - 0.3).powi(2));
            let error = answer.standard_error.unwrap();
            assert!(error < truth, "{answer:?}");
            (answer.objective - truth).abs() <= 2.0 * error
        };
        let covered = (0..20).filter(covers).count();
        assert!(covered >= 17, "{covered} of 20, over {count} instances");
    }
}
