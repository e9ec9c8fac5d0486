use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use plan::Planner;
use plan::lp::{Backend, Microlp, Minilp, Program};

use crate::{FIVE_NODES, gate, layout, planned};

fn both() -> [Box<dyn Backend>; 2] {
    [Box::new(Minilp), Box::new(Microlp)]
}

#[test]
fn each_backend_solves_a_program_and_refuses_an_impossible_one() {
    let mut program = Program::default();
    let x = program.add_variable(1.0, 0.25);
    let y = program.add_variable(3.0, f64::INFINITY);
    program.add_row([(x, 2.0), (y, 1.0)], 1.0);
    for backend in both() {
        let values = backend.minimise(&program).unwrap();
        assert!(
            (values[x] - 0.25).abs() + (values[y] - 0.5).abs() < 1e-9,
            "{backend:?}"
        );
    }
    program.add_row([(x, 1.0)], 1.0);
    assert!(
        both()
            .iter()
            .all(|backend| backend.minimise(&program).is_none())
    );
}

#[test]
fn both_backends_give_the_same_proved_plan() {
    let group = |o: usize| gate(3, (0..4).map(|n| format!("n{}", (o * 3 + n * n) % 17)));
    let policy = gate(5, (0..7).map(group));
    let by_minilp = planned(&Planner::new().backend(Minilp), &policy);
    let by_microlp = planned(&Planner::new().backend(Microlp), &policy);
    assert!(by_minilp.is_optimal() && by_microlp.is_optimal());
    assert_eq!(by_minilp.layout(), by_microlp.layout());
}

/// From the number of variables to their values.
type Answer = fn(usize) -> Option<Vec<f64>>;

#[derive(Debug)]
struct Faulty {
    answer: Answer,
    calls: Arc<AtomicUsize>,
}

impl Backend for Faulty {
    fn minimise(&self, program: &Program) -> Option<Vec<f64>> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        (self.answer)(program.variables.len())
    }
}

#[test]
fn a_backend_that_panics_or_lies_changes_nothing() {
    let answers: [Answer; 7] = [
        |_| panic!("singular basis"),
        |_| None,
        |count| Some(vec![0.5; count + 1]),
        |count| Some(vec![f64::NAN; count]),
        |count| Some(vec![0.0; count]),
        |count| Some(vec![-3.0; count]),
        |count| Some(vec![1e300; count]),
    ];
    for answer in answers {
        let calls = Arc::default();
        let planner = Planner::new().backend(Faulty {
            answer,
            calls: Arc::clone(&calls),
        });
        assert_eq!(layout(&planner, FIVE_NODES), "5 of (a: 2, b: 2, c, d, e)");
        assert!(planned(&planner, FIVE_NODES).is_optimal());
        assert!(calls.load(Ordering::Relaxed) > 0);
    }
}

/// A hook of the planner's own would keep the panic from the program's.
#[test]
fn the_programs_panic_hook_stays_in_charge() {
    static SEEN: AtomicUsize = AtomicUsize::new(0);
    if std::env::var_os("ALONE").is_none() {
        // The hook belongs to the process, so the test needs one to itself.
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output = alone.arg("panic_hook_stays").env("ALONE", "1").output();
        assert!(String::from_utf8_lossy(&output.unwrap().stdout).contains("1 passed"));
        return;
    }
    std::panic::set_hook(Box::new(|_| _ = SEEN.fetch_add(1, Ordering::Relaxed)));
    let planner = Planner::new().backend(Faulty {
        answer: |_| panic!("singular basis"),
        calls: Arc::default(),
    });
    assert!(planned(&planner, FIVE_NODES).is_optimal());
    assert!(SEEN.load(Ordering::Relaxed) > 0);
}
