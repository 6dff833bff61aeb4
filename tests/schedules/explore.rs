//! Running a model under many schedules.

use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use shuttle::scheduler::{
    DfsScheduler, PctScheduler, RandomScheduler, Schedule, Scheduler, Task, TaskId,
};
use shuttle::{Config, FailurePersistence, Runner};

use crate::seeds;

/// PCT spends the first on counting the model's steps.
const SCHEDULES_PER_SEED: usize = 4;

/// Runs `model` under the first `count` seeds, or under the chosen ones.
pub fn seeded(count: u64, model: impl Fn(&mut SmallRng) + Send + Sync + 'static) {
    let model = Arc::new(model);
    for seed in seeds::chosen().unwrap_or(0..count) {
        let model = model.clone();
        let model = move || model(&mut SmallRng::seed_from_u64(seed));
        seeds::set_running(Some(seed));
        if seed % 2 == 0 {
            run(
                RandomScheduler::new_from_seed(seed, SCHEDULES_PER_SEED),
                model,
            );
        } else {
            let depth = 2 + (seed / 2 % 8) as usize;
            run(
                PctScheduler::new_from_seed(seed, depth, SCHEDULES_PER_SEED),
                model,
            );
        }
        seeds::set_running(None);
    }
}

/// Runs `model` under every schedule that interrupts a running thread at most `preemptions` times.
pub fn exhaustive(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    let bounded = Bounded {
        search: DfsScheduler::new(None, false),
        allowed: preemptions,
        used: 0,
    };
    let schedules = run(bounded, model);
    assert!(schedules > 1, "the model has nothing to interleave");
    println!("{schedules} schedules");
}

fn run(scheduler: impl Scheduler + 'static, model: impl Fn() + Send + Sync + 'static) -> usize {
    let mut config = Config::new();
    config.stack_size = 1 << 20;
    config.silence_warnings = true;
    config.failure_persistence = FailurePersistence::None;
    config
        .ungraceful_shutdown_config
        .immediately_return_on_panic = true;
    Runner::new(scheduler, config).run(model)
}

/// A depth-first search that is offered no more switches once its preemptions are used.
struct Bounded {
    search: DfsScheduler,
    allowed: usize,
    used: usize,
}

impl Scheduler for Bounded {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.used = 0;
        self.search.new_execution()
    }

    fn next_task(&mut self, tasks: &[&Task], last: Option<TaskId>, yields: bool) -> Option<TaskId> {
        // A parked thread is offered too, for a spurious wake. Those would never end.
        let mut offered = Vec::from_iter(tasks.iter().copied().filter(|task| task.runnable()));
        let running = last.filter(|&last| offered.iter().any(|task| task.id() == last));
        if running.is_some() && self.used == self.allowed {
            offered.retain(|task| Some(task.id()) == running);
        }
        let next = self.search.next_task(&offered, last, yields);
        self.used += usize::from(running.is_some() && next != running);
        next
    }

    fn next_u64(&mut self) -> u64 {
        self.search.next_u64()
    }
}
