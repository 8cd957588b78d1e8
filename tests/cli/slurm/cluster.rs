//! A real Slurm on loopback, for one test.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::atomic::{AtomicU16, Ordering};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::*;

/// For the controller and the four nodes.
const PORTS: u16 = 5;

pub struct Cluster(Project);

impl Cluster {
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// With more lines for `slurm.conf`.
    pub fn with(settings: &[&str]) -> Self {
        let cluster = Self(Project::empty());
        let start = cluster.script("start").arg(free_ports().to_string());
        settings.iter().fold(start, Call::arg).finish().succeeds();
        cluster
    }

    /// Points a command at this cluster, and at the stand-ins that `wrap` has made.
    pub fn serve(&self, call: Call) -> Call {
        let path = format!("{}:{}", self.0.path("bin").display(), std::env::var("PATH").unwrap());
        call.env("SLURM_CONF", self.0.path("slurm.conf")).env("PATH", path)
    }

    pub fn prosrs(&self, project: &Project, arguments: &str) -> Outcome {
        self.serve(project.prosrs(arguments)).finish()
    }

    /// Starts or resumes the project's run, in the background.
    pub fn launch(&self, project: &Project, flags: &str) -> Running {
        self.serve(project.prosrs(&format!("run --config problem.toml --resume {flags}"))).spawn()
    }

    pub fn run(&self, project: &Project, flags: &str) -> Outcome {
        self.launch(project, flags).finish()
    }

    /// The output of a script of Slurm's commands.
    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        self.serve(self.0.sh(script)).finish().succeeds().stdout
    }

    /// Puts a script in front of one of Slurm's commands. In it, `real` calls the command itself.
    pub fn wrap(&self, command: &str, script: &str) {
        let text =
            format!("#!/bin/sh\nreal() {{ PATH=${{PATH#*:}} {command} \"$@\"; }}\n{script}\n");
        self.0.write_executable(&format!("bin/{command}"), text);
    }

    /// How many jobs are in these states, such as "PD,R" or "all".
    pub fn jobs(&self, states: &str) -> usize {
        self.sh(&format!("squeue --noheader --states={states}")).lines().count()
    }

    #[track_caller]
    pub fn wait_for_jobs(&self, states: &str, count: usize) {
        wait_until(&format!("Slurm has {count} jobs in {states}"), || self.jobs(states) == count);
    }

    /// How many jobs the controller has ever accepted.
    pub fn submissions(&self) -> usize {
        self.0.read("log/controller.log").matches("_slurm_rpc_submit_batch_job: JobId=").count()
    }

    pub fn signal_controller(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.read("run/controller.pid").trim().parse().unwrap()), signal)
            .unwrap();
    }

    pub fn script(&self, action: &str) -> Call {
        let call = self.0.sh("exec \"$0\" \"$@\"").arg(repository("scripts/slurm-cluster.sh"));
        call.arg(action).arg(self.0.path(""))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.script("stop").finish();
    }
}

/// The first of a row of ports, below those that the system hands out by itself.
fn free_ports() -> u16 {
    static TAKEN: AtomicU16 = AtomicU16::new(0);
    let own_range = 20_000 + (std::process::id() % 24) as u16 * 500;
    let candidates =
        std::iter::repeat_with(|| own_range + TAKEN.fetch_add(PORTS, Ordering::Relaxed));
    let is_free = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    candidates.take(100).find(|&first| (first..first + PORTS).all(is_free)).unwrap()
}
