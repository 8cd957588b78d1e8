//! Classics of engineering design, whose optima lie on their limits.
//!
//! Each function gives a cost, and loads that must be at most 1. Costs are divided by the least, so
//! that a regret is a share of it. scripts/limits_benchmark.py has the same problems for Optuna.

use std::f64::consts::{PI, SQRT_2, TAU};

use super::problem::{Loads, NoiseModel, TestProblem};
use crate::space::{Domain, Grid, Interval};

type Design = fn(&[f64]) -> (f64, Vec<f64>);

pub fn problems() -> Vec<TestProblem> {
    let reals = |ranges: &[(f64, f64)]| {
        Vec::from_iter(ranges.iter().map(|&(min, max)| Domain::real(min, max)))
    };
    let whole = |min, max| Domain::Stepped(Grid::integers(Interval { min, max, log: false }, 1.0));
    let plates = [vec![whole(1.0, 99.0); 2], reals(&[(10.0, 200.0); 2])].concat();
    let shafts = reals(&[(7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5.0, 5.5)]);
    let gears = [reals(&[(2.6, 3.6), (0.7, 0.8)]), vec![whole(17.0, 28.0)], shafts].concat();
    let sides = [6.016_015_646, 5.309_173_819, 4.494_329_666, 3.501_475_119, 2.152_665_384];
    let mut noisy = problem("noisy5", reals(&[(1.0, 20.0); 5]), &sides, cantilever);
    noisy.noise = NoiseModel::Normal(0.01);
    noisy.loads.iter_mut().for_each(|loads| loads.noise = 0.05);
    vec![
        problem("truss2", reals(&[(0.001, 1.0); 2]), &[0.788_675_135, 0.408_248_291], truss),
        problem("waves2", reals(&[(0.0, 1.0); 2]), &[0.195_122_689_34, 0.404_665_363_53], waves),
        // Feasible in 0.7% of its space.
        problem(
            "spring3",
            reals(&[(0.05, 2.0), (0.25, 1.3), (2.0, 15.0)]),
            &[0.051_689_060_815, 0.356_717_732_9, 11.288_966_183],
            spring,
        ),
        problem("vessel4", plates, &[12.0, 6.0, 42.098_445_554, 176.636_596_6], vessel),
        problem(
            "beam4",
            reals(&[(0.1, 2.0), (0.1, 10.0), (0.1, 10.0), (0.1, 2.0)]),
            &[0.205_729_639_63, 3.470_488_672, 9.036_623_913_7, 0.205_729_639_84],
            beam,
        ),
        problem("cantilever5", reals(&[(1.0, 20.0); 5]), &sides, cantilever),
        // Feasible in 0.1% of its space.
        problem(
            "reducer7",
            gears,
            &[3.500_000_003_5, 0.7, 0.0, 7.3, 7.715_319_921_1, 3.350_214_667_2, 5.286_654_466_7],
            reducer,
        ),
        noisy,
    ]
}

fn problem(
    name: &'static str,
    domains: Vec<Domain>,
    optimum: &[f64],
    design: Design,
) -> TestProblem {
    let least = design(optimum).0;
    let problem = TestProblem::new(name, domains, optimum.into(), NoiseModel::None, move |x| {
        design(x).0 / least
    });
    TestProblem {
        loads: Some(Loads { function: Box::new(move |x| design(x).1), noise: 0.0 }),
        ..problem
    }
}

/// The volume of a truss of three bars, and the stress in each.
fn truss(x: &[f64]) -> (f64, Vec<f64>) {
    let (a, b) = (x[0], x[1]);
    let section = SQRT_2 * a * a + 2.0 * a * b;
    let stresses = vec![(SQRT_2 * a + b) / section, b / section, 1.0 / (a + SQRT_2 * b)];
    (100.0 * (2.0 * SQRT_2 * a + b), stresses)
}

/// Gramacy's problem, whose wavy limit makes three local optima.
fn waves(x: &[f64]) -> (f64, Vec<f64>) {
    let (x, y) = (x[0], x[1]);
    (x + y, vec![2.5 - x - 2.0 * y - 0.5 * (TAU * (x * x - 2.0 * y)).sin(), (x * x + y * y) / 1.5])
}

/// The weight of a coil spring.
fn spring(x: &[f64]) -> (f64, Vec<f64>) {
    let (wire, coil, turns) = (x[0], x[1], x[2]);
    let deflection = 71_785.0 * wire.powi(4) / (coil.powi(3) * turns);
    let shear = (4.0 * coil - wire) * coil / (12_566.0 * (coil - wire) * wire.powi(3))
        + 1.0 / (5_108.0 * wire * wire);
    let surge = coil * coil * turns / (140.45 * wire);
    ((turns + 2.0) * coil * wire * wire, vec![deflection, shear, surge, (wire + coil) / 1.5])
}

/// The cost of a pressure vessel, whose plates come in sixteenths of an inch.
fn vessel(x: &[f64]) -> (f64, Vec<f64>) {
    let (shell, head, radius, length) = ((x[0] + 1.0) / 16.0, (x[1] + 1.0) / 16.0, x[2], x[3]);
    let cost = 0.6224 * shell * radius * length
        + 1.7781 * head * radius * radius
        + (3.1661 * length + 19.84 * radius) * shell * shell;
    let volume = PI * radius * radius * (length + 4.0 / 3.0 * radius);
    (cost, vec![0.0193 * radius / shell, 0.00954 * radius / head, 1_296_000.0 / volume])
}

/// The cost of a welded beam.
fn beam(x: &[f64]) -> (f64, Vec<f64>) {
    let (weld, joint, height, width) = (x[0], x[1], x[2], x[3]);
    let arm = joint.hypot(weld + height) / 2.0;
    let inertia =
        2.0 * SQRT_2 * weld * joint * (joint * joint / 12.0 + (weld + height).powi(2) / 4.0);
    let (direct, torsion) =
        (6e3 / (SQRT_2 * weld * joint), 6e3 * (14.0 + joint / 2.0) * arm / inertia);
    let shear = (direct * direct + direct * torsion * joint / arm + torsion * torsion).sqrt();
    let buckling = 4.013 * 30e6 * height * width.powi(3) / 6.0 / 196.0
        * (1.0 - height / 28.0 * (30.0f64 / 48.0).sqrt());
    let (bending, deflection) =
        (504e3 / (width * height * height), 2.1952 / (width * height.powi(3)));
    let cost = 1.104_71 * weld * weld * joint + 0.048_11 * height * width * (14.0 + joint);
    (cost, vec![shear / 13_600.0, bending / 30e3, weld / width, deflection / 0.25, 6e3 / buckling])
}

/// The weight of a cantilever of five hollow sections, and how far its tip sags.
fn cantilever(sides: &[f64]) -> (f64, Vec<f64>) {
    let sags =
        [61.0, 37.0, 19.0, 7.0, 1.0].iter().zip(sides).map(|(load, side)| load / side.powi(3));
    (0.0624 * sides.iter().sum::<f64>(), vec![sags.sum()])
}

/// The weight of Golinski's speed reducer.
#[expect(clippy::approx_constant, reason = "the problem is defined with a rounded π/4")]
fn reducer(x: &[f64]) -> (f64, Vec<f64>) {
    let (face, module, teeth) = (x[0], x[1], x[2] + 17.0);
    let (span1, span2, d1, d2, pitch) = (x[3], x[4], x[5], x[6], module * teeth);
    let weight =
        0.7854 * face * module * module * (3.3333 * teeth * teeth + 14.9334 * teeth - 43.0934)
            - 1.508 * face * (d1 * d1 + d2 * d2)
            + 7.4777 * (d1.powi(3) + d2.powi(3))
            + 0.7854 * (span1 * d1 * d1 + span2 * d2 * d2);
    let loads = vec![
        27.0 / (face * module * pitch),
        397.5 / (face * pitch * pitch),
        1.93 * span1.powi(3) / (pitch * d1.powi(4)),
        1.93 * span2.powi(3) / (pitch * d2.powi(4)),
        ((745.0 * span1 / pitch).powi(2) + 16.9e6).sqrt() / (110.0 * d1.powi(3)),
        ((745.0 * span2 / pitch).powi(2) + 157.5e6).sqrt() / (85.0 * d2.powi(3)),
        pitch / 40.0,
        5.0 * module / face,
        face / (12.0 * module),
        (1.5 * d1 + 1.9) / span1,
        (1.1 * d2 + 1.9) / span2,
    ];
    (weight, loads)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_optimum_is_feasible_and_on_a_limit() {
        for problem in super::problems() {
            let loads = (problem.loads.unwrap().function)(&problem.optimum);
            let greatest = loads.into_iter().fold(0.0, f64::max);
            assert!((1.0 - 1e-7..=1.0).contains(&greatest), "{}: {greatest}", problem.name);
        }
    }
}
